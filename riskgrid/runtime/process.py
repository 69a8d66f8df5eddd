"""Settings of the interpreter for a command or its workers. A program that imports riskgrid keeps its own."""

import atexit
import gc
import os
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
"""Two parameters of glibc's mallopt."""


def tune_for_imports() -> None:
    """Call it before NumPy is loaded."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # NumPy loads faster without threads that no job uses
    gc.set_threshold(1_000_000)  # imports make many objects and no garbage; searching them is a tenth of a short job
    atexit.register(gc.freeze)


def tune_for_work() -> None:
    """Call it once the libraries are loaded."""
    gc.freeze()
    gc.set_threshold(50_000)
    if platform.libc_ver()[0] == "glibc":  # it gives freed arrays back to the system, and the next must fault in again
        import ctypes

        libc = ctypes.CDLL(None)
        libc.mallopt(_M_TRIM_THRESHOLD, 2**27)
        libc.mallopt(_M_MMAP_THRESHOLD, 2**25)
