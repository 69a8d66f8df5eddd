"""Which code this process runs, and keeping its arithmetic the same on every machine."""

import hashlib
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from riskgrid.errors import RunError
from riskgrid.version import __version__

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
"""A sum that BLAS splits among threads depends on how many there are."""

_PACKAGES = ("numpy", "scipy", "numba", "pandas", "pyarrow", "dask", "distributed", "holidays")
_SOURCE = {".py", ".toml", ".csv", ".json", ".html", ".jinja", ".j2", ".css", ".js"}


def _source_hash() -> str:
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for name in sorted(each.relative_to(root).as_posix() for each in root.rglob("*") if each.suffix in _SOURCE):
        if "/." not in f"/{name}":
            digest.update(name.encode() + hashlib.sha256((root / name).read_bytes().replace(b"\r\n", b"\n")).digest())
    return digest.hexdigest()[:16]


VERSIONS = {"riskgrid": __version__, "riskgrid_source": _source_hash(), "python": platform.python_version()}
"""Taken on import, so that a process which outlives an upgrade on its disk is still known by the code it loaded."""
VERSIONS |= {package: version(package) for package in _PACKAGES}


def own_versions() -> dict[str, str]:
    return VERSIONS


def require_same(client: dict[str, str], other: dict[str, str], who: str) -> None:
    """Refuses versions that are not the client's. Only Python's patch level may differ."""
    ours, theirs = (each | {"python": each["python"].rpartition(".")[0]} for each in (client, other))
    if unlike := [
        f"{key} {theirs.get(key)} (the client has {ours[key]})" for key in ours if ours[key] != theirs.get(key)
    ]:
        raise RunError(f"{who} has {', '.join(unlike)}. Install the same build everywhere, and restart the cluster.")


def admit(client: dict[str, str]) -> None:
    """Runs on the worker before each task, since a worker may join at any time."""
    if client != VERSIONS:
        require_same(client, VERSIONS, f"a worker on {platform.node()}")
    _keep_to_one_thread()


def admitted(admission: None, result: Any) -> Any:
    return result


@cache
def _keep_to_one_thread() -> None:
    os.environ.update(ONE_THREAD)
    threadpool_limits(1)


@contextmanager
def one_thread() -> Iterator[None]:
    """The variables are for SciPy's own BLAS, which may not be loaded yet."""
    before = {name: os.environ.get(name) for name in ONE_THREAD}
    os.environ.update(ONE_THREAD)
    try:
        with threadpool_limits(1):
            yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
