"""What limits a job on many workers, from its task graph run on one core."""

import pickle
import time
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.desk import MANY_FACTORS, SIZES
from benchmarks.desk_book import desk_book, write_desk
from benchmarks.harness import report
from benchmarks.linear_book import HISTORICAL, PATHS, linear_book, write_job
from benchmarks.option_book import PRICING, option_book
from benchmarks.options import BERMUDANS, EUROPEANS
from riskgrid.api.jobs import RUN_STEPS
from riskgrid.api.options import open_inputs
from riskgrid.runtime.graph import Ref
from riskgrid.runtime.job import plan_job


def scale_out(folder: Path) -> None:
    """The size and shape of task graphs"""
    options = option_book(BERMUDANS, EUROPEANS)
    for name, write, book, sections in (
        ("100,000 linear trades, 10,000,000 paths", write_job, linear_book(100_000), PATHS.format(10**7)),
        ("11,000 options, 1,000 historical scenarios", write_job, options, PRICING + HISTORICAL),
        ("11,000 options, 1,000,000 CIR paths", write_job, options, PRICING + PATHS.format(10**6)),
        ("the desk, 100,000 paths", write_desk, desk_book(*SIZES), MANY_FACTORS.format(100_000)),
    ):
        with threadpool_limits(1):
            report(name, _shape(write(folder, book, sections)))


def _shape(config: Path) -> str:
    plan = plan_job(open_inputs(config, {}), RUN_STEPS)
    wanted = {output.source.key for output in plan.outputs if isinstance(output.source, Ref)} | plan.graph.checkpoints
    tasks, results, seconds, finished = plan.graph.needed_for(wanted), {}, {}, {}
    for key, task in tasks.items():  # in the order they were added, which is after their inputs
        started = time.perf_counter()
        results[key] = task({each: results[each] for each in task.dependencies})
        seconds[key] = time.perf_counter() - started
        finished[key] = seconds[key] + max((finished[each] for each in task.dependencies), default=0)
    sent, gathered = (len(pickle.dumps(each)) / 1e6 for each in (tasks, [results[key] for key in wanted]))
    return (
        f"{len(tasks):,} tasks, {sum(seconds.values()):.1f} s in all, longest {max(seconds.values()):.2f} s, "
        f"longest chain {max(finished.values()):.1f} s; {sent:.0f} MB sent, {gathered:.0f} MB gathered"
    )
