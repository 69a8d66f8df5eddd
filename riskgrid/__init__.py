"""Interest-rate risk and VaR in batch.

The names in ``__all__`` are the public API. Everything in the subpackages may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from riskgrid.errors import InputError, RunError
from riskgrid.version import __version__

if TYPE_CHECKING:
    from riskgrid.api.jobs import check, price, run
    from riskgrid.api.stress import stress
    from riskgrid.io.runs import Run

__all__ = ["InputError", "Run", "RunError", "__version__", "check", "price", "run", "stress"]

# Loaded on first use, so that the command line starts without NumPy, pandas and Dask.
_MODULES = {"check": "api.jobs", "price": "api.jobs", "run": "api.jobs", "stress": "api.stress", "Run": "io.runs"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'riskgrid' has no attribute '{name}'")
    return getattr(import_module(f"riskgrid.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
