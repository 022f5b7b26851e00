"""The versions of everything that a trial's data depend on."""

import platform
from collections.abc import Iterable
from functools import cache
from importlib.metadata import PackageNotFoundError, version

from .. import __version__


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("coco-experiment", "cma", "numpy", "scipy")}
    return {"bbob-noisy-es": __version__, **libraries, "python": platform.python_version()}


def versions_of(libraries: Iterable[str]) -> dict[str, str]:
    """Of these distributions, where they are installed."""
    return {name: found for name in libraries if (found := _version(name))}


@cache
def _version(name: str) -> str | None:
    try:
        return version(name)
    except PackageNotFoundError:
        return None
