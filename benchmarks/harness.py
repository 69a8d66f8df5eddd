"""Times whole commands, and prints each figure beside its target."""

import compileall
import io
import json
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

import riskgrid

FIRST_RELEASE = "3522ca3"


class Timed(NamedTuple):
    seconds: float
    gigabytes: float
    """The peak resident memory of the largest process, sampled ten times a second."""
    run: riskgrid.Run | None

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.gigabytes:.2f} GB"


def timed(
    *arguments: object, out: Path | None = None, repeats: int = 3, source: Path | None = None, one_core: bool = False
) -> Timed:
    """The median of some runs of a riskgrid command, each into an emptied ``out``. ``source`` is another tree."""
    command = [sys.executable, "-m", "riskgrid", *map(str, arguments), *(["--out", str(out), "--json"] if out else [])]
    command, results = ["taskset", "--cpu-list", "0"] * one_core + command, []
    for _ in range(repeats):
        if out:
            shutil.rmtree(out, ignore_errors=True)
        with tempfile.TemporaryFile("w+") as stdout, tempfile.TemporaryFile("w+") as stderr:
            started, peak = time.perf_counter(), 0
            process = subprocess.Popen(command, stdout=stdout, stderr=stderr, cwd=source)
            while process.poll() is None:
                peak = max(peak, _largest_process(process.pid))
                with suppress(subprocess.TimeoutExpired):
                    process.wait(0.1)
            results.append((time.perf_counter() - started, peak / 1e9))
            stdout.seek(0)
            stderr.seek(0)
            if process.returncode:
                raise SystemExit(f"riskgrid {arguments[0]} failed:\n{stderr.read()}")
            run = riskgrid.Run.open(json.load(stdout)["run_dir"]) if out else None
    return Timed(sorted(results)[len(results) // 2][0], max(memory for _, memory in results), run)


def best_in_turn(rounds: int, *commands: Callable[[], Timed]) -> list[Timed]:
    """The fastest run of each. They take turns, so that a slow spell of the machine falls on all."""
    runs = [[command() for command in commands] for _ in range(rounds)]
    return [min(side, key=lambda run: run.seconds) for side in zip(*runs, strict=True)]


def first_release(folder: Path) -> Path:
    """The tree of the first release, from the repository's history, compiled as an install would be."""
    archive = subprocess.run(["git", "archive", FIRST_RELEASE, "riskgrid"], capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "release", filter="data")
    compileall.compile_dir(folder / "release", quiet=1)
    return folder / "release"


def _largest_process(pid: int) -> int:
    with suppress(psutil.Error):
        parent = psutil.Process(pid)
        return max(each.memory_info().rss for each in (parent, *parent.children(recursive=True)))
    return 0


def report(what: str, figure: object, target: str = "", met: bool | None = None) -> None:
    verdict = "" if met is None else f"   [{'met' if met else 'MISSED'}: {target}]"
    print(f"  {what:<55} {figure}{verdict}", flush=True)


def agree(what: str, error: float, tolerance: float) -> None:
    """A time means nothing if the answers differ, so this stops the benchmark."""
    report(what, f"{error:.1e}")
    if not error <= tolerance:
        raise SystemExit(f"the answers differ by more than {tolerance:g}")
