"""The flags and the log of jobs/nightly.py."""

import json
import logging
import os
import sys
import time
from collections.abc import Callable
from datetime import UTC, date, datetime
from typing import Annotated, Any

import typer

from riskgrid.cli.computing import Accept, ConfigPath, Out, Scheduler, Strict, Workers, now_and_then
from riskgrid.cli.console import BAD_INPUT, BREACHED, FAILED
from riskgrid.cli.failing import guarded, status_of
from riskgrid.errors import InputError
from riskgrid.runtime.error_messages import explain
from riskgrid.runtime.process import tune_for_imports, tune_for_work
from riskgrid.runtime.timeouts import DEADLINE, seconds
from riskgrid.store.redact import redact

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
_log = logging.getLogger("riskgrid")


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "event": "note",
            "message": redact(record.getMessage()),
        }
        return json.dumps(line | getattr(record, "fields", {}), default=str)


def _event(event: str, message: str, level: int = logging.INFO, **fields: Any) -> None:
    _log.log(level, "%s", message, extra={"fields": {"event": event, **fields}})


@app.command()
def nightly(
    config: ConfigPath,
    out: Out = "results",
    as_of: Annotated[str | None, typer.Option(metavar="DATE", help="In place of the business date.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    strict: Strict = None,
    accept: Accept = None,
    close: Annotated[str, typer.Option(metavar="HH:MM", help="When a day becomes the business date.")] = "18:00",
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help="Of --close. Default: the currency's.")] = None,
    calendar: Annotated[str | None, typer.Option(metavar="NAME", help="Default: the currency's.")] = None,
    catch_up: Annotated[int, typer.Option(metavar="N", help="Business days to look back for missed runs.")] = 5,
    allow_unchanged: Annotated[
        bool, typer.Option("--allow-unchanged", help="Accept a curve that equals the day before's.")
    ] = False,
    deadline: Annotated[
        str | None, typer.Option(metavar="TIME", envvar=DEADLINE, help="For all days together, such as 2h.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Also print one JSON object on stdout.")] = False,
) -> None:
    """Run the business date, and any days missed before it. The log is JSON lines on stderr.

    Exit status: 0 done, 1 failed while running, 2 bad or stale input, 3 done but a limit is breached.
    """
    with guarded(_give_up, lambda: seconds(deadline, "--deadline") if deadline else None):
        from riskgrid.api.nightly import Nightly

        tune_for_work()
        if deadline:
            os.environ[DEADLINE] = deadline  # each day's job reads it too, and the flag outranks it
        if not 0 <= catch_up <= 1000:
            raise InputError(f"--catch-up is {catch_up}, but must be from 0 to 1000.")
        job = Nightly.open(config, calendar)
        if as_of:
            day = _parse(as_of, "--as-of", "%Y-%m-%d", "2025-06-30").date()
        else:
            day = job.business_date(datetime.now(UTC), _parse(close, "--close", "%H:%M", "18:00").time(), timezone)
        missed = job.missed_days(day, out, catch_up)
        _event("started", f"{job.config.name} for {day}", name=job.config.name, as_of=day, missed=missed)

        def run(run_day: date) -> Any:
            progress = now_and_then(lambda done, total: _event("progress", "tasks done", done=done, total=total))
            options: Any = {
                "out": out,
                "workers": workers,
                "scheduler": scheduler,
                "strict": strict,
                "accept": accept,
                "progress": progress,
            }
            return job.run(run_day, options, allow_unchanged=allow_unchanged)

        days = [_one_day(run_day, run) for run_day in [*missed, day]]
        status = next(
            (run_day for run_day in (FAILED, BAD_INPUT, BREACHED) if any(d["status"] == run_day for d in days)), 0
        )
        if as_json:
            print(json.dumps({"run_dir": days[-1]["run_dir"], "status": status, "days": days}))
        _end(status)
    raise typer.Exit(status)


def _one_day(day: date, run: Callable[[date], Any]) -> dict[str, Any]:
    """A day that fails does not hold up the others."""
    from riskgrid.cli.summary import breaches

    started, outcome = time.monotonic(), dict[str, Any](as_of=str(day), run_dir=None)
    try:
        result = run(day)
        breached = breaches(result)
    except Exception as error:
        outcome["status"] = status_of(error)
        _event("failed", explain(error), logging.ERROR, **outcome)
        return outcome
    for warning in result.warnings:
        _event("warning", warning, logging.WARNING, as_of=day)
    for note in result.manifest["arguments"]["explain"]["notes"]:
        _event("note", note, as_of=day)
    if breached:
        _event("breach", f"{breached} limit(s) breached", logging.WARNING, as_of=day, breaches=breached)
    outcome |= {"run_dir": result.run_dir, "status": BREACHED if breached else 0}
    _event("stored", result.run_dir, seconds=round(time.monotonic() - started, 3), **outcome)
    return outcome


def _parse(text: str, flag: str, form: str, example: str) -> datetime:
    try:
        return datetime.strptime(text, form)
    except ValueError:
        raise InputError(f"{flag} is '{text}', but must be like {example}.") from None


def _give_up(status: int, message: str) -> None:
    _event("failed", message, logging.ERROR, status=status)
    _end(status)


def _end(status: int) -> None:
    _event("ended", f"exit status {status}", status=status)


def main() -> None:
    tune_for_imports()
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_JsonLines())
    logging.basicConfig(handlers=[handler], force=True)
    logging.captureWarnings(True)
    _log.setLevel(logging.INFO)
    app()
