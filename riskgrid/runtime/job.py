"""One job from plan to stored run."""

import logging
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from riskgrid.errors import InputError, RunError
from riskgrid.inputs.job_inputs import Inputs
from riskgrid.runtime import strict
from riskgrid.runtime.build import VERSIONS, one_thread
from riskgrid.runtime.cluster import Cluster
from riskgrid.runtime.error_messages import explain
from riskgrid.runtime.graph import Progress, Ref
from riskgrid.runtime.plan import WARNINGS, Plan, Step, Tables
from riskgrid.store.blocks import Blocks
from riskgrid.store.redact import map_text, reason, redact
from riskgrid.store.runs import Run, run_id_of
from riskgrid.store.writer import RunWriter

Extras: TypeAlias = Callable[[Run], dict[str, bytes]]

_log = logging.getLogger(__name__)
_STREAMED = ("pnl", "flows")
"""These tables are written part by part as blocks finish, and never held whole."""
_WRITERS = 2
"""Only two tables have a row for each trade."""
_RISK_FIGURES = ("pv", "dv01", "var", "es", "pnl", "component_var", "component_es", "ratio", "var_after", "value")


def plan_job(inputs: Inputs, steps: Sequence[Step]) -> Plan:
    plan = Plan(inputs)
    for step in steps:
        step(plan)
    return plan


def execute(
    command: str,
    inputs: Inputs,
    steps: Sequence[Step],
    out: str,
    cluster: Cluster,
    progress: Progress,
    extras: Extras | None = None,
) -> Run:
    """Plans, computes and stores a run. ``extras`` makes more files for its folder from the finished tables.

    A run that is already stored is returned as it is, and one that was interrupted goes on from its kept blocks.
    """
    started = time.perf_counter()
    with one_thread():
        plan = plan_job(inputs, steps)
        strict.refuse_warnings(inputs.config, inputs.warnings)
        manifest = _identity(command, plan)
        manifest["timings"] = {"plan": round(time.perf_counter() - started, 3)}
        writer = RunWriter(out, inputs.config.name, inputs.as_of, manifest["run_id"])
        try:
            if run := writer.start():
                _log.info("This run is already stored, so nothing is computed.")
            else:
                run = _attempt(writer, partial(_produce, plan, manifest, writer, cluster, progress, extras))
            strict.refuse_warnings(inputs.config, run.warnings)  # a stored run has those of its computation too
            if command == "run":
                writer.make_latest()
            writer.tidy()
            return run
        except InputError:
            writer.drop_new_blocks()
            raise
        except RunError:
            raise
        except OSError as error:
            raise RunError(f"cannot write the run to {out}: {reason(error)}. Earlier runs are untouched.") from error
        except Exception as error:
            raise RunError(explain(error)) from error
        finally:
            writer.discard()


def _attempt(writer: RunWriter, produce: Callable[[], Run]) -> Run:
    """Another process may store the same run first, and clear this attempt's files away."""
    try:
        return produce()
    except Exception:
        with suppress(OSError):
            if run := writer.finished():
                return run
        raise


def _produce(
    plan: Plan, manifest: dict[str, Any], writer: RunWriter, cluster: Cluster, progress: Progress, extras: Extras | None
) -> Run:
    started, inputs = time.perf_counter(), plan.inputs
    with Blocks(writer.blocks, plan.graph.layout()) as blocks:
        tables, counts = _compute(plan, writer, blocks, cluster, progress)
    computed = time.perf_counter()
    for finish in plan.finishers:
        finish(tables)
    late = tables.pop(WARNINGS)["warning"].tolist() if WARNINGS in tables else []
    strict.refuse_warnings(inputs.config, inputs.warnings + late)
    with ThreadPoolExecutor(_WRITERS) as pool:
        list(pool.map(writer.write_table, tables, [_finite(name, frame) for name, frame in tables.items()]))
    seconds = {"compute": computed - started, "write": time.perf_counter() - computed}
    manifest = manifest | {
        "currency": inputs.config.reporting_currency,
        "finished": datetime.now(UTC).isoformat(),
        "timings": manifest["timings"] | {stage: round(spent, 3) for stage, spent in seconds.items()},
        "blocks": counts,
        "unread_columns": inputs.sources.unread_columns(),
        "warnings": list(dict.fromkeys(map(redact, inputs.warnings + late))),
    }
    for name, data in (extras(writer.draft(manifest)) if extras else {}).items():
        writer.write_file(name, data)
    return writer.publish(manifest)


def _identity(command: str, plan: Plan) -> dict[str, Any]:
    """All that decides a run's figures, and the id that is its hash."""
    config, as_of = plan.inputs.config, str(plan.inputs.as_of)
    settings = config.model_dump(mode="json", exclude={"as_of", *strict.SETTINGS}, exclude_none=True, by_alias=True)
    settings["as_of"] = as_of  # in one place whether given or not, since the order of keys is hashed
    identity = {
        "name": config.name,
        "as_of": as_of,
        "command": command,
        "arguments": map_text(redact, plan.arguments),
        "seed": config.seed,
        "config": map_text(redact, settings),
        "inputs": dict(sorted(plan.inputs.sources.hashes.items())),
        "versions": dict(VERSIONS),
    }
    return {"run_id": run_id_of(identity), **identity}


def _compute(
    plan: Plan, writer: RunWriter, blocks: Blocks, cluster: Cluster, progress: Progress
) -> tuple[Tables, dict[str, int]]:
    """The tables, and how many blocks there are and how many an earlier attempt had finished."""
    graph, wanted = plan.graph, defaultdict(list)
    parts: dict[str, dict[int, pd.DataFrame]] = defaultdict(dict)

    def receive(place: int, result: Any) -> None:
        table, _, convert = plan.outputs[place]
        frame = convert(result) if convert else result
        if table in _STREAMED:
            writer.write_table(table, _finite(table, frame), place)
        else:
            parts[table][place] = frame

    for place, output in enumerate(plan.outputs):
        if isinstance(output.source, Ref):
            wanted[output.source.key].append(partial(receive, place))
        else:
            receive(place, output.source)

    checkpoints, kept = graph.worth_keeping(wanted), blocks.load()
    for key in checkpoints:
        if key[1] in kept:
            graph.settle(key, kept[key[1]])
    needed = graph.needed_for(wanted)
    missing = [key for key in needed if key in checkpoints and key[1] not in kept]
    for key in missing:
        wanted[key].insert(0, partial(blocks.keep, key[1]))
    if reused := len(checkpoints) - len(missing):
        _log.info("Resuming: %d of %d blocks are already done.", reused, len(checkpoints))

    if wanted:
        cluster.compute(graph, {key: partial(_hand_to, takers) for key, takers in wanted.items()}, progress)
    tables = {
        name: pd.concat([pieces[place] for place in sorted(pieces)], ignore_index=True)
        for name, pieces in parts.items()
    }
    return tables, {"total": len(checkpoints), "reused": reused}


def _hand_to(takers: Sequence[Callable[[Any], None]], result: Any) -> None:
    for take in takers:
        take(result)


def _finite(table: str, frame: pd.DataFrame) -> pd.DataFrame:
    for column in frame.columns.intersection(list(_RISK_FIGURES)):
        bad = ~np.isfinite(frame[column].to_numpy(float))
        if bad.any():
            row = frame[bad].iloc[0]
            names = ", ".join(f"{key} {value}" for key, value in row.items() if isinstance(value, str))
            raise RunError(
                f"{table}.{column} is not a finite number for {names}, so nothing was stored. "
                "Check the size and units of the rates and parameters."
            )
    return frame
