"""Noise-handling CMA-ES variants on one core, and COCO's bbob-noisy benchmark for them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import released

if TYPE_CHECKING:
    from .algorithms import ALGORITHMS, create
    from .core import Parameters, Request, Step, Strategy, parameter
    from .explanation.plots import plot_history, plot_slices
    from .explanation.slices import explain
    from .interfaces.minimize import minimize
    from .interfaces.optimizer import Optimizer
    from .search.candidates import Candidate

__version__ = "0.5.0"
__all__ = [
    "ALGORITHMS",
    "Candidate",
    "Optimizer",
    "Parameters",
    "Request",
    "Step",
    "Strategy",
    "create",
    "explain",
    "minimize",
    "parameter",
    "plot_history",
    "plot_slices",
]
_HOMES = {
    "ALGORITHMS": "algorithms",
    "Candidate": "search.candidates",
    "Optimizer": "interfaces.optimizer",
    "create": "algorithms",
    "minimize": "interfaces.minimize",
    "plot_history": "explanation.plots",
    "plot_slices": "explanation.plots",
    "explain": "explanation.slices",
}
released.keep_old_modules_importable()


def __getattr__(name: str) -> Any:
    # pycma takes over a second to import, which `summary` and `--help` need not pay.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES.get(name, 'core')}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
