"""The versions of everything that a trial's data depend on."""

import platform
from functools import cache
from importlib.metadata import version

from .. import __version__


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("coco-experiment", "cma", "numpy", "scipy")}
    return {"bbob-noisy-es": __version__, **libraries, "python": platform.python_version()}
