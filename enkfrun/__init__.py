"""enkfrun: a fast experiment runner for ensemble Kalman filters.

The names in `__all__` are the whole public interface; every submodule is private.
"""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"

# Imported on first use, so that the command line starts without pandas or numba.
_HOMES = {
    "run": "api",
    "sweep": "api",
    "tune": "api",
    "compare": "api",
    "rerun": "api",
    "analyse": "api",
    "load": "api",
    "Result": "api",
    "InputError": "interfaces.errors",
    "RunError": "interfaces.errors",
    "Model": "interfaces.model",
    "Geometry": "interfaces.geometry",
    "Layout": "interfaces.layout",
    "Filter": "interfaces.filter",
    "Inflation": "interfaces.inflation",
    "Localization": "localization._distance",
    "Network": "interfaces.network",
    "Score": "interfaces.score",
    "Sites": "interfaces.sites",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'enkfrun' has no attribute '{name}'")
    return getattr(import_module(f"enkfrun.{_HOMES[name]}"), name)
