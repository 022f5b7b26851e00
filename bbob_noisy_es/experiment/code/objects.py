"""What identifies a class or function that has no file, such as one from a notebook."""

import dis
import functools
import sys
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from ...core import hook_checks

_PLAIN = (type(None), bool, int, float, complex, str, bytes, type(...), range)
_BOOKKEEPING = {
    *("__doc__", "__module__", "__dict__", "__weakref__", "__firstlineno__", "__slotnames__"),
    *("_abc_impl", "__annotations__", "__dataclass_params__", "__dataclass_fields__"),
}


def home_of(thing: Any) -> str | None:
    """The module from which it can be imported, if there is one."""
    name = getattr(thing, "__module__", None)
    found = getattr(sys.modules.get(name or ""), getattr(thing, "__qualname__", ""), None)
    return name if found is thing and name != "__main__" else None


class Description:
    """Of an object's code and of all values that this uses, as nested lists."""

    def __init__(self, thing: Any) -> None:
        self.modules: set[str] = set()  # those that it refers to
        self._seen: dict[int, tuple[int, Any]] = {}
        self.text = repr(self._of(thing))

    def _of(self, thing: Any) -> Any:
        if type(thing) in _PLAIN:
            return thing
        if isinstance(thing, ModuleType):
            self.modules.add(thing.__name__)
            return thing.__name__
        if home := home_of(thing):
            self.modules.add(home)
            return f"{home}:{thing.__qualname__}"
        if type(thing) in (tuple, frozenset, set):
            items = [repr(self._of(item)) for item in thing]
            return items if type(thing) is tuple else sorted(items)
        if id(thing) in self._seen:
            return ["again", self._seen[id(thing)][0]]
        self._seen[id(thing)] = len(self._seen), thing
        return [type(thing).__name__, *map(self._of, self._parts(thing))]

    def _parts(self, thing: Any) -> list[Any]:
        match thing:
            case CodeType():
                return self._instructions(thing)
            case FunctionType() if thing.__globals__ is vars(hook_checks):
                return [vars(thing)["__wrapped__"]]  # our check of a hook is no part of the hook
            case FunctionType():
                used = [
                    (n, thing.__globals__[n])
                    for n in _names(thing.__code__)
                    if n in thing.__globals__
                ]
                cells = [cell.cell_contents for cell in thing.__closure__ or ()]
                defaults = thing.__defaults__, thing.__kwdefaults__
                return [thing.__code__, *defaults, cells, used, vars(thing)]
            case type():
                own = {k: v for k, v in sorted(vars(thing).items()) if k not in _BOOKKEEPING}
                return [thing.__name__, thing.__bases__, own]
            case property():
                return [thing.fget, thing.fset]
            case classmethod() | staticmethod():
                return [thing.__func__]
            case functools.cached_property():
                return [thing.func]
            case np.ndarray() if not thing.dtype.hasobject:
                return [thing.dtype.str, thing.shape, thing.tobytes()]
            case dict():
                return [*thing.items()]
            case list():
                return thing
        if hasattr(thing, "__wrapped__"):
            return [thing.__wrapped__]
        try:
            reduced = thing.__reduce_ex__(4)
        except TypeError:  # such as a descriptor, which holds no value of its own
            return []
        return [list(part) if hasattr(part, "__next__") else part for part in reduced]

    def _instructions(self, code: CodeType) -> list[Any]:
        """Without positions or the docstring, and with the order of names and constants undone."""
        steps = [step for step in dis.get_instructions(code) if step.opname != "NOP"]
        self.modules |= {step.argval for step in steps if step.opname == "IMPORT_NAME"}
        places = {step.offset: place for place, step in enumerate(steps)}

        def argument(step: dis.Instruction) -> Any:
            if step.opcode in dis.hasconst:  # Python 3.11 gives no `argval` for keywords' names
                return code.co_consts[step.arg or 0]
            is_jump = step.opcode in dis.hasjrel or step.opcode in dis.hasjabs
            return places.get(step.argval) if is_jump else step.argval

        names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
        return [names, *((step.opname, argument(step)) for step in steps)]


def _names(code: CodeType) -> list[str]:
    """The global names that it uses."""
    loads = (
        step for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    )
    inner = (
        name for const in code.co_consts if isinstance(const, CodeType) for name in _names(const)
    )
    return sorted({*(step.argval for step in loads), *inner})
