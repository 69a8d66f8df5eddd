"""Which of a day's runs count, and which were replaced by a rerun."""

from collections.abc import Iterable

from riskgrid.io.runs import Run

_QUESTIONS = ("stress", "backtest")
"""Each run of these commands answers a question of its own, and replaces no other."""


def current(runs: Iterable[Run]) -> list[Run]:
    """Of each name, date and command, the run that finished last. ``runs`` are in the order of `find_runs`."""
    kept = {}
    for run in runs:
        name, day, command, run_id = (run.manifest[key] for key in ("name", "as_of", "command", "run_id"))
        kept[name, day, command, run_id if command in _QUESTIONS else ""] = run
    return list(kept.values())
