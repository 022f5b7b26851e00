"""The one place that knows the names and formats of earlier releases."""

import importlib
import importlib.abc
import importlib.util
import pickle
import sys
from types import ModuleType, SimpleNamespace
from typing import Any, BinaryIO

_PACKAGE = __name__.rpartition(".")[0]
# A pickled strategy names these, and is opened by plain `pickle.load`.
_MOVED_MODULES = {
    f"{_PACKAGE}.algorithms.local_model": f"{_PACKAGE}.algorithms.auto.model",
    f"{_PACKAGE}.algorithms.rank_weights": f"{_PACKAGE}.algorithms.auto.weights",
}
_MOVED_IN_CHECKPOINTS = {
    "history": "search.history",
    "objective": "interfaces.objective",
    "outcome": "interfaces.outcome",
    "restarts": "core.plan",
    "search": "search.search",
}


class _OldModules(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(self, name: str, path: Any, target: Any = None) -> Any:
        return importlib.util.spec_from_loader(name, self) if name in _MOVED_MODULES else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_MOVED_MODULES[module.__name__])


def keep_old_modules_importable() -> None:
    sys.meta_path.append(_OldModules())


class _Checkpoint1(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if moved := _MOVED_IN_CHECKPOINTS.get(module.removeprefix(f"{_PACKAGE}.")):
            module = f"{_PACKAGE}.{moved}"
        return super().find_class(module, name)


def read_checkpoint_1(file: BinaryIO) -> tuple[dict[str, Any], Any]:
    """The settings and the state. A schedule's hints were dictionaries then."""
    settings, state = _Checkpoint1(file).load()
    for start in (state.search._start, *(run.start for run in state.search.runs)):
        if isinstance(start.hints, dict):
            start.hints = SimpleNamespace(**start.hints)
    return settings, state
