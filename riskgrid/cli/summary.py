"""What a finished run prints."""

import json
from collections.abc import Callable
from typing import Any

from riskgrid.cli.console import money, say, show_table
from riskgrid.instruments.books import ROOT
from riskgrid.io.runs import Run


def breaches(run: Run) -> int:
    return int(run["limits"]["breached"].sum()) if "limits" in run else 0


def summary_object(run: Run) -> dict[str, Any]:
    summary = {"run_dir": run.run_dir, **{key: run.manifest[key] for key in ("run_id", "name", "as_of", "currency")}}
    summary["rows"] = {name: table["rows"] for name, table in run.manifest["tables"].items()}
    if "positions" in run:
        summary |= {key: float(run.read("positions", [key])[key].sum()) for key in ("pv", "dv01")}
    if "var" in run:
        root = run["var"].drop(columns=["run_id", "as_of"])
        summary["var"] = json.loads(root[root["book"] == ROOT].to_json(orient="records", double_precision=15))
    return summary | {"breaches": breaches(run), "warnings": list(run.warnings)}


def show_summary(run: Run, more: Callable[[Run], None] | None = None) -> None:
    """``more`` prints what is particular to a command."""
    manifest = run.manifest
    say(
        f"{manifest['name']} as of {manifest['as_of']}"
        + (f", in {manifest['currency']}" if manifest["currency"] else "")
    )
    for table, show in _SECTIONS.items():
        if table in run:
            show(run)
    if more:
        more(run)
    if run.warnings:
        say("\nWarnings")
        for warning in run.warnings:
            say(f"  - {warning}")
    say(f"\nResults: {run.run_dir}")


def _positions(run: Run) -> None:
    positions = run.read("positions", ["pv", "dv01"])
    say(f"{len(positions):,} positions, value {money(positions['pv'].sum())}, DV01 {money(positions['dv01'].sum())}")


def _rejected(run: Run) -> None:
    if rows := run.manifest["tables"]["rejected"]["rows"]:
        say(f"{rows:,} rows rejected and left out of every figure: see rejected.parquet")


def _var(run: Run) -> None:
    var = run["var"]
    rows = [
        (
            row.analysis,
            row.horizon_days,
            f"{100 * row.confidence:g}%",
            row.var,
            f"{money(row.var_low)} to {money(row.var_high)}",
            row.es,
        )
        for row in _records(var[var["book"] == ROOT])
    ]
    show_table("VaR and ES of the whole portfolio", ["analysis", "days", "level", "VaR", "95% interval", "ES"], rows)


def _hedges(run: Run) -> None:
    for name, hedge in run["hedges"].groupby("hedge", sort=False):
        first = hedge.iloc[0]
        title = (
            f"Hedge {name} of {first['book']}: {first['horizon_days']}-day {100 * first['confidence']:g}% VaR "
            f"from {money(first['var_before'])} to {money(first['var_after'])}"
        )
        rows = [(row.instrument, f"{row.ratio:.4f}", row.notional) for row in _records(hedge)]
        show_table(title, ["instrument", "ratio", "notional"], rows)


def _records(frame: Any) -> list[Any]:
    return list(frame.itertuples())


_SECTIONS = {"positions": _positions, "rejected": _rejected, "var": _var, "hedges": _hedges}
