"""Running a user's modules as a new Python process would, in one that has run others."""

import importlib.abc
import linecache
import sys
from functools import lru_cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from .modules import Module, is_own


@lru_cache(maxsize=1024)
def _compiled(module: Module) -> CodeType:
    return compile(module.source, module.path, "exec", dont_inherit=True)


class Scope(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Within `with`, these modules stand in for any others of their names.

    Each runs anew in each scope. Libraries are shared, so a worker imports them once.
    """

    def __init__(self, modules: dict[str, Module], folder: str) -> None:
        self._modules, self._loaded = modules, dict[str, ModuleType]()
        self.path = [folder, *sys.path]
        self.unlisted: list[str] = []  # the user's modules that it imported beyond those

    def __enter__(self) -> "Scope":
        self._hidden = {n: sys.modules.pop(n) for n in self._modules if n in sys.modules}
        sys.modules.update(self._loaded)
        sys.meta_path.insert(0, self)
        self._outer_path, sys.path = sys.path, self.path
        return self

    def __exit__(self, *error: object) -> None:
        self.path, sys.path = sys.path, self._outer_path
        sys.meta_path.remove(self)
        names = [*self._modules, *self.unlisted]
        self._loaded = {n: sys.modules.pop(n) for n in names if n in sys.modules}
        sys.modules.update(self._hidden)

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if (module := self._modules.get(name)) is None:
            top, found = name.partition(".")[0], PathFinder.find_spec(name, path)
            if found and str(found.origin).endswith(".py"):
                within = top in self.unlisted or top in self._modules
                if within or (name == top and is_own(name, found)):
                    self.unlisted.append(name)
            return None
        spec = ModuleSpec(name, self, origin=module.path, is_package=module.is_package)
        spec.has_location = module.path.endswith(".py")
        if module.is_package:
            place = Path(module.path)
            spec.submodule_search_locations = [str(place.parent if spec.has_location else place)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        found = self._modules[module.__name__]
        # Tracebacks then show the text that ran, even if the file has changed since.
        linecache.cache[found.path] = 0, None, found.source.splitlines(True), found.path
        exec(_compiled(found), vars(module))
