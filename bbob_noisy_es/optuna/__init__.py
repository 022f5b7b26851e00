"""A sampler for Optuna: loops around `Optimizer` that keep their log in the study.
It imports `interfaces` and what that imports."""

try:
    import optuna  # noqa: F401
except ImportError as error:
    raise ImportError("the sampler needs Optuna. Install it with: pip install optuna") from error

from .sampler import Sampler

__all__ = ["Sampler"]
