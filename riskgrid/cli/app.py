"""The riskgrid command."""

import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

from riskgrid.cli import commands
from riskgrid.cli.console import BAD_INPUT, FAILED, complain
from riskgrid.errors import InputError, RunError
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


def main() -> None:
    try:
        app()
    except InputError as error:
        complain(f"error: {error}")
        sys.exit(BAD_INPUT)
    except RunError as error:
        complain(f"failed: {error}")
        sys.exit(FAILED)
    except MemoryError:
        complain("failed: out of memory. Use fewer paths or books, or a larger machine.")
        sys.exit(FAILED)
