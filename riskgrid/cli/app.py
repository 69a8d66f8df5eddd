"""The riskgrid command."""

import logging
import pkgutil
from importlib import import_module
from typing import Annotated

import typer

from riskgrid.cli import commands
from riskgrid.cli.console import BAD_INPUT, complain
from riskgrid.cli.failing import guarded
from riskgrid.runtime.process import tune_for_imports
from riskgrid.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for _module in pkgutil.iter_modules(commands.__path__):
    app.add_typer(import_module(f"{commands.__name__}.{_module.name}").app)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"riskgrid {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Interest-rate risk and VaR in batch. Start with: riskgrid demo

    Exit status: 0 done, 1 failed while running, 2 bad input, 3 done but a limit is breached.
    """


class _Stderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        complain(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


def main() -> None:
    tune_for_imports()
    log = logging.getLogger("riskgrid")
    log.handlers, log.propagate = [_Stderr()], False
    log.setLevel(logging.INFO)
    with guarded(lambda status, message: complain(f"{'error' if status == BAD_INPUT else 'failed'}: {message}")):
        app()
