"""What the commands that compute share: their flags, the progress bar and the closing summary."""

import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskgrid.cli.console import BREACHED, complain
from riskgrid.runtime.process import tune_for_work

if TYPE_CHECKING:
    from riskgrid.store.runs import Run

ConfigPath = Annotated[str, typer.Argument(metavar="CONFIG", help="A TOML file.")]
Out = Annotated[str, typer.Option(metavar="DIR_OR_URL", help="Where runs are stored.")]
AsOf = Annotated[str | None, typer.Option(metavar="DATE", help="YYYY-MM-DD, in place of the config's as_of.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Start this many worker processes.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on an existing Dask cluster.")]
Strict = Annotated[
    bool | None,
    typer.Option("--strict/--no-strict", help="Stop at any warning, with exit status 2. Default: the config's."),
]
Accept = Annotated[
    list[str] | None, typer.Option(metavar="CODE", help="A warning that --strict lets by. May be repeated.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the summary.")]

_QUIET_SECONDS = 10


def compute(
    job: Callable[..., "Run"],
    *arguments: Any,
    as_json: bool,
    show: Callable[["Run"], None] | None = None,
    **options: Any,
) -> None:
    """Runs a function of the API, prints its result, and exits with the status that it calls for."""
    from riskgrid.cli.summary import breaches, show_summary, summary_object

    tune_for_work()
    with _progress() as progress:
        run = job(*arguments, progress=progress, **options)
    if as_json:
        print(json.dumps(summary_object(run)))
        for warning in run.warnings:
            complain(f"warning: {warning}")
    else:
        show_summary(run, show)
    if breaches(run):
        raise typer.Exit(BREACHED)


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal; in a log, a line now and then."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("Working", total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    yield now_and_then(lambda done, total: complain(f"{done:,} of {total:,} tasks done"))


def now_and_then(tell: Callable[[int, int], None]) -> Callable[[int, int], None]:
    """Passes progress on no more often than suits a log."""
    last = time.monotonic()

    def progress(done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last > _QUIET_SECONDS:
            last = time.monotonic()
            tell(done, total)

    return progress
