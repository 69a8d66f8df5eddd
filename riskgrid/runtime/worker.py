"""A worker process of the embedded cluster.

It reads the scheduler's address from standard input, and ends when that closes, as it does however the client dies.
"""

import asyncio
import os
import shutil
import sys
import threading
from importlib import import_module
from queue import SimpleQueue

from riskgrid.runtime.process import tune_for_imports, tune_for_work


async def _serve(scratch: str) -> None:
    lines: SimpleQueue[str] = SimpleQueue()
    threading.Thread(target=_follow_client, args=(lines, scratch), daemon=True).start()

    import dask
    from distributed import Security, Worker

    import_module("riskgrid.analyses.var")  # what the tasks need loads while the scheduler starts
    tune_for_work()

    dask.config.set({"distributed.worker.http.routes": [], "distributed.worker.profile.enabled": False})
    async with Worker(
        lines.get(),
        nthreads=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        security=Security(require_encryption=False, tls_ca_file=None),
        memory_limit=0,
        local_directory=scratch,
    ) as worker:
        await worker.finished()


def _follow_client(lines: SimpleQueue[str], scratch: str) -> None:
    while line := os.read(0, 1024):
        lines.put(line.decode())
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    tune_for_imports()
    asyncio.run(_serve(sys.argv[1]))
