"""Loading a user's class or solver from a file's text or from a module."""

import hashlib
import importlib
import importlib.util
import inspect
import io
import sys
import types
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..support.checks import InputError
from . import typed


@dataclass(frozen=True)
class Code:
    """`file.py:name` or `module:name`. A file's text travels with each trial."""

    where: str
    attribute: str
    folder: str  # in which its imports are looked for too
    source: str | None = None

    @classmethod
    def read(cls, text: str, home: Path) -> "Code":
        where, _, attribute = (part.strip() for part in text.rpartition(":"))
        if not where.endswith(".py"):
            return cls(where, attribute, str(home.absolute()))
        path = home / Path(where).expanduser()
        path = path if path.exists() or not Path(where).exists() else Path(where)
        return cls(path.name, attribute, str(path.absolute().parent), typed.read_text(path))

    def __str__(self) -> str:
        return f"{self.where}:{self.attribute}"

    def load(self, afresh: bool = False) -> Any:
        """`afresh` runs the file or module again, so that no global variable carries over."""
        if self.folder not in sys.path:
            sys.path.append(self.folder)
        try:
            with redirect_stdout(io.StringIO()):  # the command's output is for results
                module = self._file(afresh) if self.source is not None else self._module(afresh)
            return getattr(module, self.attribute)
        except (Exception, SystemExit) as error:
            raise InputError(f"cannot load {self}: {type(error).__name__}: {error}") from None

    def sha256(self) -> str:
        source = self.source
        if source is None:
            try:
                source = inspect.getsource(inspect.getmodule(self.load()) or self._module(False))
            except (OSError, TypeError):  # compiled
                source = str(self)
        return hashlib.sha256(source.encode()).hexdigest()

    def _file(self, afresh: bool) -> types.ModuleType:
        key = "_study_" + self.sha256()[:16]
        if afresh or key not in sys.modules:
            module = sys.modules[key] = types.ModuleType(key)  # dataclasses look their module up
            module.__file__ = str(Path(self.folder, self.where))
            try:
                exec(compile(self.source or "", self.where, "exec"), vars(module))
            except BaseException:
                del sys.modules[key]
                raise
        return sys.modules[key]

    def _module(self, afresh: bool) -> types.ModuleType:
        module = importlib.import_module(self.where)
        spec = module.__spec__
        if afresh and spec and spec.loader and str(spec.origin).endswith(".py"):
            module = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
        return module
