"""Noise-handling CMA-ES variants on one core, and COCO's bbob-noisy benchmark for them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import released

if TYPE_CHECKING:
    from .algorithms import ALGORITHMS, create
    from .core import Parameters, Request, Step, Strategy, parameter
    from .interfaces.minimize import minimize
    from .interfaces.plot import plot_history
    from .search.candidates import Candidate
    from .search.optimizer import Optimizer

__version__ = "0.1.0"
__all__ = [
    "ALGORITHMS",
    "Candidate",
    "Optimizer",
    "Parameters",
    "Request",
    "Step",
    "Strategy",
    "create",
    "minimize",
    "parameter",
    "plot_history",
]
_HOMES = {
    "ALGORITHMS": "algorithms",
    "Candidate": "search.candidates",
    "Optimizer": "search.optimizer",
    "create": "algorithms",
    "minimize": "interfaces.minimize",
    "plot_history": "interfaces.plot",
}
released.keep_old_modules_importable()


def __getattr__(name: str) -> Any:
    # pycma takes over a second to import, which `summary` and `--help` need not pay.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES.get(name, 'core')}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
