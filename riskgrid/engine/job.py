"""One job from plan to stored run."""

import hashlib
import json
import platform
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from riskgrid.engine.cluster import Cluster, Progress
from riskgrid.engine.graph import Ref
from riskgrid.engine.plan import WARNINGS, Plan, Step, Tables
from riskgrid.errors import RunError
from riskgrid.io.inputs import Inputs
from riskgrid.io.runs import Run
from riskgrid.io.store import RunWriter
from riskgrid.version import __version__

_PACKAGES = ("numpy", "scipy", "pandas", "pyarrow", "dask", "distributed", "holidays")
_STREAMED = "pnl"
"""This table is written part by part as blocks finish, and never held whole."""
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
    extras: Callable[[Run], dict[str, bytes]] | None = None,
) -> Run:
    """Plans, computes and stores a run. ``extras`` makes more files for its folder from the finished tables."""
    started = time.perf_counter()
    plan = plan_job(inputs, steps)
    manifest = _identity(command, plan)
    writer = RunWriter(out, inputs.config.name, inputs.as_of, manifest["run_id"])
    if finished := writer.finished():
        return finished
    try:
        planned = time.perf_counter()
        tables = _compute(plan, writer, cluster, progress)
        computed = time.perf_counter()
        for finish in plan.finishers:
            finish(tables)
        late = tables.pop(WARNINGS)["warning"].tolist() if WARNINGS in tables else []
        for name, frame in tables.items():
            writer.write_table(name, _finite(name, frame))
        seconds = {"plan": planned - started, "compute": computed - planned, "write": time.perf_counter() - computed}
        manifest |= {
            "currency": next((curve.currency for curve in inputs.config.curves.values()), None),
            "finished": datetime.now(UTC).isoformat(),
            "timings": {stage: round(spent, 3) for stage, spent in seconds.items()},
            "warnings": list(dict.fromkeys(inputs.warnings + late)),
        }
        for name, data in (extras(writer.draft(manifest)) if extras else {}).items():
            writer.write_file(name, data)
        return writer.publish(manifest)
    except OSError as error:
        raise RunError(f"cannot write the run to {out}: {error.strerror or error}") from None
    finally:
        writer.discard()


def _identity(command: str, plan: Plan) -> dict[str, Any]:
    """All that decides a run's figures, and the id that is its hash."""
    config, as_of = plan.inputs.config, str(plan.inputs.as_of)
    identity = {
        "name": config.name,
        "as_of": as_of,
        "command": command,
        "arguments": plan.arguments,
        "seed": config.seed,
        "config": config.model_dump(mode="json", exclude_none=True, by_alias=True) | {"as_of": as_of},
        "inputs": dict(sorted(plan.inputs.sources.hashes.items())),
        "versions": {"riskgrid": __version__, "python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
    }
    return {"run_id": hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:16], **identity}


def _compute(plan: Plan, writer: RunWriter, cluster: Cluster, progress: Progress) -> Tables:
    parts: dict[str, dict[int, pd.DataFrame]] = defaultdict(dict)

    def receive(places: list[int], result: Any) -> None:
        for place in places:
            table, _, convert = plan.outputs[place]
            frame = convert(result) if convert else result
            if table == _STREAMED:
                writer.write_table(table, _finite(table, frame), place)
            else:
                parts[table][place] = frame

    wanted = defaultdict(list)
    for place, output in enumerate(plan.outputs):
        if isinstance(output.source, Ref):
            wanted[output.source.key].append(place)
        else:
            receive([place], output.source)
    if wanted:
        cluster.compute(plan.graph, {key: partial(receive, places) for key, places in wanted.items()}, progress)
    return {name: pd.concat([own[place] for place in sorted(own)], ignore_index=True) for name, own in parts.items()}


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
