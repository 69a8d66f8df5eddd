"""Reading stored runs: one at a time, two side by side, or one table across many days."""

import hashlib
import os
from collections.abc import Sequence
from datetime import date
from typing import TypeAlias

import fsspec
import pandas as pd

from riskgrid.errors import InputError, suggest
from riskgrid.instruments.books import ROOT
from riskgrid.io.runs import Run, find_runs
from riskgrid.report.diff import Diff
from riskgrid.report.history import current
from riskgrid.report.page import PAGE, rebuild
from riskgrid.report.reading import Results, headline, row_count, select, where

Location: TypeAlias = str | os.PathLike[str]
_COMMANDS = ("run", "price", "stress", "calibrate", "backtest")


def list_runs(
    out: Location = "results",
    *,
    name: str | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
) -> pd.DataFrame:
    """A row for each finished run under ``out``, oldest first. ``current`` is False once a rerun has replaced it."""
    runs = _found(out, name, start, end)
    counted = {run.run_dir for run in current(runs)}
    rows = pd.DataFrame([_described(run, run.run_dir in counted) for run in runs])
    return rows.assign(as_of=pd.to_datetime(rows["as_of"]), finished=pd.to_datetime(rows["finished"], format="ISO8601"))


def _described(run: Run, counted: bool) -> dict[str, object]:
    totals = select(run, "var", ["analysis", "horizon_days", "confidence", "var"], book=ROOT)
    basis = headline(totals) if len(totals) else None
    return {
        **{key: run.manifest[key] for key in ("name", "as_of", "command", "run_id", "finished")},
        "current": counted,
        "trades": row_count(run, "positions"),
        "var": where(totals, **basis._asdict())["var"].iloc[0] if basis else float("nan"),
        "basis": str(basis) if basis else None,
        "breaches": len(select(run, "limits", ["book"], breached=True)),
        "rejected": row_count(run, "rejected"),
        "warnings": len(run.warnings),
        "run_dir": run.run_dir,
    }


def read_results(
    out: Location,
    table: str,
    *,
    name: str | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    command: str = "run",
    columns: Sequence[str] | None = None,
) -> pd.DataFrame:
    """One table from every day between ``start`` and ``end``, both included, with a ``name`` column added.

    Only runs of ``command`` are read, and of a day that was run again, only the current run.
    """
    if command not in _COMMANDS:
        raise InputError(f"there is no command '{command}'. {suggest(command, _COMMANDS)}")
    runs = [run for run in current(_found(out, name, start, end)) if run.manifest["command"] == command]
    if not runs:
        raise InputError(f"none of the runs found in {out} was made by '{command}'. Set command to another.")
    holding = [run for run in runs if table in run]
    if not holding:
        known = sorted({each for run in runs for each in run.tables})
        raise InputError(f"no run found in {out} has a table '{table}'. {suggest(table, known)}")
    wanted = None if columns is None else list(dict.fromkeys([*columns, "run_id", "as_of"]))
    frames = [run.read(table, wanted).assign(name=run.manifest["name"]) for run in holding]
    rows = pd.concat([frame for frame in frames if len(frame)] or frames, ignore_index=True)
    for missing in (column for column in columns or () if column not in rows):
        raise InputError(f"the table '{table}' has no column '{missing}'. {suggest(missing, holding[-1][table].columns)}")
    return rows


def _found(out: Location, name: str | None, start: date | str | None, end: date | str | None) -> list[Run]:
    first, last, out = _day(start or date.min), _day(end or date.max), os.fspath(out)
    runs = find_runs(out, name)
    if not runs:
        names = sorted({run.manifest["name"] for run in find_runs(out)}) if name else []
        if name and names:
            raise InputError(f"{out} has no run named '{name}'. {suggest(name, names)}")
        raise InputError(f"{out} holds no finished run. Give the folder that runs were stored in with --out.")
    days = [run.manifest["as_of"] for run in runs]
    if not any(first <= day <= last for day in days):
        raise InputError(f"{out} has no run between those dates. Its runs go from {min(days)} to {max(days)}.")
    return [run for run, day in zip(runs, days, strict=True) if first <= day <= last]


def _day(given: date | str) -> str:
    try:
        return (date.fromisoformat(given) if isinstance(given, str) else given).isoformat()[:10]
    except ValueError:
        raise InputError(f"'{given}' is not a date. Write YYYY-MM-DD.") from None


def diff(before: Run | Location, after: Run | Location) -> dict[str, pd.DataFrame]:
    """What moved from one run to another, as the tables ``books``, ``trades``, ``var`` and ``curves``."""
    return compare(before, after).tables()


def compare(before: Run | Location, after: Run | Location) -> Diff:
    return Diff(Results(_opened(before)), Results(_opened(after)))


def write_report(run: Run | Location, path: Location | None = None) -> str:
    """Rebuilds a run's page, or its workbook if ``path`` ends in .xlsx, and returns where it is.

    By default the page goes into the run's folder if it is the very page that the run stored, and otherwise into the
    working directory. No file that a run's manifest lists is ever changed.
    """
    run, target = _opened(run), None if path is None else os.fspath(path)
    if target and not target.lower().endswith((".html", ".htm", ".xlsx")):
        raise InputError(f"{target} is neither a page nor a workbook. End its name in .html or .xlsx.")
    if target and target.lower().endswith(".xlsx"):
        from riskgrid.report.workbook import workbook

        data = workbook(Results(run))
    else:
        data = rebuild(run)
    own, listed = f"{run.run_dir}/{PAGE}", run.manifest["files"].get(PAGE, {}).get("sha256")
    as_stored = hashlib.sha256(data).hexdigest() == listed
    target = target or (own if as_stored else "{name}-{as_of}-{run_id}.html".format(**run.manifest))
    try:
        filesystem, place = (
            fsspec.url_to_fs(target, auto_mkdir=True) if "://" not in target else fsspec.url_to_fs(target)
        )
        if listed and not as_stored and place == fsspec.url_to_fs(own)[1]:
            raise InputError(f"{target} is the page that the run stored, and this one differs. Choose another file.")
        if not (filesystem.isfile(place) and filesystem.cat_file(place) == data):
            filesystem.pipe_file(place, data)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror or error}. Choose another file.") from None
    return target


def _opened(run: Run | Location) -> Run:
    return run if isinstance(run, Run) else Run.open(run)
