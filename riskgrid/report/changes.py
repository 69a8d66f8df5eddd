"""What changed since the previous run. It is stored with a run, whose report then needs no other folder."""

import json
import posixpath
from datetime import date
from typing import Any

import fsspec

from riskgrid.errors import InputError
from riskgrid.io.runs import MANIFEST, Run
from riskgrid.report.diff import Diff, movers
from riskgrid.report.reading import Results

CHANGES = "changes.json"
COMPARED_COMMANDS = ("run", "price")
_MOVERS = 10

Changes = dict[str, Any]
"""Empty for a first run. It has only ``problem`` when the previous run could not be compared."""


def previous_run(run: Run, out: str) -> Run | None:
    """The last run of the same name and command on the latest earlier date; failing that, on the same date."""
    filesystem, root = fsspec.url_to_fs(out)
    name, today = run.manifest["name"], run.manifest["as_of"]
    filesystem.invalidate_cache()

    def inside(folder: str) -> list[str]:
        found = filesystem.ls(f"{root}/{folder}", detail=False) if filesystem.isdir(f"{root}/{folder}") else []
        return [posixpath.basename(each.rstrip("/")) for each in found]

    for day in [*sorted((each for each in inside(name) if _is_date(each) and each < today), reverse=True), today]:
        folders = [f"{name}/{day}/{each}" for each in inside(f"{name}/{day}") if each != run.manifest["run_id"]]
        finished = [each for each in folders if filesystem.isfile(f"{root}/{each}/{MANIFEST}")]
        runs = [Run.open(posixpath.join(out, each)) for each in finished]
        if alike := [each for each in runs if each.manifest["command"] == run.manifest["command"]]:
            return max(alike, key=lambda each: str(each.manifest["finished"]))
    return None


def _is_date(name: str) -> bool:
    try:
        return date.fromisoformat(name).isoformat() == name
    except ValueError:
        return False


def find_changes(results: Results, out: str) -> Changes:
    """A damaged earlier run must not cost today's."""
    try:
        previous = previous_run(results.run, out)
        return _summary(Diff(Results(previous), results)) if previous else {}
    except (InputError, OSError, ValueError) as error:
        return {"problem": str(error)}


def _summary(diff: Diff) -> Changes:
    return {
        "previous": {key: diff.before.run.manifest[key] for key in ("run_id", "as_of")},
        "basis": diff.basis,
        "settings_differ": diff.settings_differ,
        "statuses": diff.statuses,
        "books": diff.top_books(_MOVERS).to_dict("records"),
        "trades": movers(diff.trades, _MOVERS).to_dict("records"),
        "curves": diff.curves.to_dict("records"),
    }


def stored_changes(run: Run) -> Changes | None:
    """None for a run that is not compared with others."""
    if CHANGES not in run.manifest["files"]:
        return None
    filesystem, path = fsspec.url_to_fs(run.run_dir)
    changes: Changes = json.loads(filesystem.cat_file(f"{path}/{CHANGES}"))
    return changes
