"""demo, run, price and check."""

import json
from pathlib import Path
from typing import Annotated

import typer

from riskgrid.cli.computing import AsOf, ConfigPath, Json, Out, Scheduler, Workers, compute
from riskgrid.cli.console import complain, say

app = typer.Typer()


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write the sample files.")] = Path("demo"),
    out: Annotated[str | None, typer.Option(metavar="DIR_OR_URL", help="Default: DIR/results.")] = None,
    as_of: AsOf = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Write a sample book and a synthetic market history, and run them."""
    from riskgrid.api.demo import write_demo

    config = write_demo(folder)
    complain(f"Running {config}: a made-up book on a synthetic market history.")
    run(str(config), out or str(folder / "results"), as_of, workers, scheduler, as_json)


@app.command()
def run(
    config: ConfigPath,
    out: Out = "results",
    as_of: AsOf = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Compute everything that the config asks for, into one run folder."""
    from riskgrid.api import jobs

    compute(jobs.run, config, out=out, as_of=as_of, workers=workers, scheduler=scheduler, as_json=as_json)


@app.command()
def price(
    config: ConfigPath,
    out: Out = "results",
    as_of: AsOf = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Value the portfolio, trade by trade."""
    from riskgrid.api import jobs
    from riskgrid.cli.summary import show_trades

    where = {"out": out, "as_of": as_of, "workers": workers, "scheduler": scheduler}
    compute(jobs.price, config, as_json=as_json, show=show_trades, **where)


@app.command()
def check(config: ConfigPath, as_of: AsOf = None, as_json: Json = False) -> None:
    """Validate every input, and say how it was understood."""
    from riskgrid.api import jobs

    found = jobs.check(config, as_of=as_of)
    notes, warnings = (found["message"][found["kind"] == kind].tolist() for kind in ("note", "warning"))
    if as_json:
        print(json.dumps({"notes": notes, "warnings": warnings}))
    else:
        say("\n".join([*notes, *(f"warning: {each}" for each in warnings), "The inputs can be run."]))
