"""A user's class, solver or problems, with the text of every module of theirs that it needs."""

import hashlib
import importlib
import io
import json
import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...support.checks import InputError
from .. import typed
from .changes import check_unchanged
from .modules import Module, find_spec, read_module, with_imports, without_layout
from .objects import Description, home_of
from .scope import Scope

_SCRIPT = "__study__"  # the name under which a file runs; as __main__ it would start its program
_OBJECT, _PICKLE = "<object>", "object.json"


@dataclass(frozen=True)
class Code:
    """`file.py:name`, `module:name`, or a pickled object. All of it travels with each trial."""

    where: str
    attribute: str
    folder: str  # in which its imports are looked for first
    modules: dict[str, Module] = field(repr=False)
    pickled: bytes = field(default=b"", repr=False)
    description: str = ""  # a digest of the pickled object's code and values

    @classmethod
    def read(cls, text: str, home: Path) -> "Code":
        where, _, attribute = (part.strip() for part in text.rpartition(":"))
        folder = str(home.absolute())
        if where == _OBJECT:  # from a results folder's copy
            stored = json.loads((home / _PICKLE).read_bytes())
            code = cls(
                where, attribute, folder, {}, bytes.fromhex(stored["pickle"]), stored["digest"]
            )
            return code._completed(stored["modules"])
        if where.endswith(".py"):
            path = home / Path(where).expanduser()
            path = path if path.exists() or not Path(where).exists() else Path(where)
            script = {_SCRIPT: Module(str(path.absolute()), typed.read_text(path))}
            return cls(path.name, attribute, str(path.absolute().parent), script)._completed([])
        importlib.invalidate_caches()
        spec = find_spec(where, [folder, *sys.path]) if where else None
        module = spec and read_module(spec)  # even an installed one runs anew in each trial
        return cls(where, attribute, folder, {where: module} if module else {})._completed([where])

    @classmethod
    def of(cls, thing: Any, name: str) -> "Code":
        """An object that was handed over in Python."""
        if home := home_of(thing):
            code = cls.read(f"{home}:{thing.__qualname__}", Path())
        else:
            code = cls._pickled(thing, name)
        check_unchanged(code.modules)
        return code

    @classmethod
    def _pickled(cls, thing: Any, name: str) -> "Code":
        import cloudpickle

        try:
            described, pickled = Description(thing), cloudpickle.dumps(thing)
        except (TypeError, ValueError, pickle.PicklingError) as error:
            raise InputError(f"{name} cannot be sent to the workers: {error}") from None
        code = cls(_OBJECT, name, str(Path.cwd()), {}, pickled, _digest(described.text))
        return code._completed(sorted(described.modules - {"__main__"}))

    def _completed(self, names: list[str]) -> "Code":
        """With all its modules. Running it once shows where it looks for them."""
        importlib.invalidate_caches()
        with self._explained():
            modules = with_imports(self.modules, names, [self.folder, *sys.path])
            with replace(self, modules=modules).scope() as scope:
                self.load()
            return replace(self, modules=with_imports(modules, names + scope.unlisted, scope.path))

    def __str__(self) -> str:
        return f"{self.where}:{self.attribute}"

    def scope(self) -> Scope:
        return Scope(self.modules, self.folder)

    def load(self) -> Any:
        """The object, within a `scope`."""
        with self._explained():
            if self.pickled:
                return pickle.loads(self.pickled)
            module = importlib.import_module(_SCRIPT if _SCRIPT in self.modules else self.where)
            return getattr(module, self.attribute)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            with redirect_stdout(io.StringIO()):  # the command's output is for results
                yield
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(f"cannot load {self}: {type(error).__name__}: {error}") from None

    def digest(self) -> str:
        """Comments, layout and the file's name are no part of it."""
        texts = sorted(  # what is imported is known by its name
            f"{name}:" * (name not in (_SCRIPT, self.where)) + without_layout(module.source)
            for name, module in self.modules.items()
        )
        return _digest(json.dumps([self.attribute, self.description, *texts]))

    def files(self) -> dict[str, str]:
        """A copy, by relative path, that `read` takes in place of the original."""
        found = {}
        for name, module in self.modules.items():
            path = name.replace(".", "/") + ("/__init__.py" if module.is_package else ".py")
            found[self.where if name == _SCRIPT else path] = module.source
        if self.pickled:
            stored = {"pickle": self.pickled.hex(), "digest": self.description}
            found[_PICKLE] = json.dumps(stored | {"modules": list(self.modules)})
        return found


def check_listed(scope: Scope, code: Code) -> None:
    """Refuse a trial that ran code of the user's which its entry does not record."""
    if scope.unlisted:
        raise InputError(
            f"{code} imported {scope.unlisted[0]} by a name that it computed, so its trials would "
            f"not be tied to that code. Add the line: import {scope.unlisted[0]}"
        )


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
