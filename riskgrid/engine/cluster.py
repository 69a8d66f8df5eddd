"""Where a graph runs: on threads of this process, on worker processes started here, or on a scheduler."""

import logging
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

from dask.callbacks import Callback
from dask.system import CPU_COUNT
from dask.task_spec import Task, TaskRef
from dask.threaded import get
from threadpoolctl import threadpool_limits

from riskgrid.engine.graph import Graph
from riskgrid.errors import InputError, RunError

Progress: TypeAlias = Callable[[int, int], None]
"""Told how many tasks are done, and how many there are."""
Sinks: TypeAlias = Mapping[Any, Callable[[Any], None]]
"""For the key of each wanted task, what the client does with its result."""


@dataclass(frozen=True)
class Cluster:
    workers: int | None = None
    scheduler: str | None = None
    priority: int = 0

    def __post_init__(self) -> None:
        if self.workers is not None and self.scheduler is not None:
            raise InputError("--workers starts a cluster and --scheduler joins one. Give one of them.")
        if self.workers is not None and not 1 <= self.workers <= 256:
            raise InputError(f"--workers is {self.workers}, but must be from 1 to 256.")

    def compute(self, graph: Graph, sinks: Sinks, progress: Progress) -> None:
        if self.workers is None and self.scheduler is None:
            _on_threads(graph, sinks, progress)
            return
        from distributed import as_completed

        with self._client() as client, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            client.run(_one_blas_thread)
            waiting = as_completed(
                client.get(graph.tasks, list(sinks), sync=False, priority=self.priority), client.loop
            )
            for done, future in enumerate(waiting, start=1):
                sinks[future.key](future.result())
                future.release()
                progress(done, len(sinks))

    @contextmanager
    def _client(self) -> Iterator[Any]:
        from distributed import Client, LocalCluster

        with ExitStack() as stack:
            address: Any = self.scheduler
            if address is None:
                local = LocalCluster(
                    n_workers=self.workers,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address="127.0.0.1:0",
                    silence_logs=logging.ERROR,
                )
                address = stack.enter_context(local)
            try:
                client = stack.enter_context(Client(address, set_as_default=False, timeout=10))
            except (OSError, ValueError) as error:
                raise RunError(f"cannot reach the scheduler at {address}: {error}") from None
            yield client


def _one_blas_thread() -> None:
    threadpool_limits(1)


def _on_threads(graph: Graph, sinks: Sinks, progress: Progress) -> None:
    outputs = {("sink", *key): Task(("sink", *key), sink, TaskRef(key)) for key, sink in sinks.items()}

    def report(key: Any, result: Any, tasks: Any, state: dict[str, Any], worker: Any) -> None:
        done = len(state["finished"])
        progress(done, done + sum(len(state[each]) for each in ("ready", "waiting", "running")))

    with threadpool_limits(1):
        callbacks = [Callback(posttask=report)._callback]
        get(graph.tasks | outputs, list(outputs), num_workers=CPU_COUNT, callbacks=callbacks)
