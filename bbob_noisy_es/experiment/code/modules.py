"""Finding the user's own modules behind a piece of code, without running them."""

import ast
import importlib.util
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec, PathFinder
from pathlib import Path
from typing import NamedTuple

from ...support.checks import InputError
from .. import typed

MAX_MODULES = 1000
_PACKAGE = __name__.partition(".")[0]
_IMPORTERS = ("import_module", "__import__")


class Module(NamedTuple):
    path: str  # of its file; of its folder if it is a package without one
    source: str
    is_package: bool = False


@cache
def _holds_libraries(folder: Path) -> bool:
    standard = Path(sysconfig.get_path("stdlib"))
    return folder in (standard, standard / "lib-dynload") or any(folder.glob("*.dist-info"))


def is_own(name: str, spec: ModuleSpec) -> bool:
    """Whether a top-level module is the user's: neither installed as a library, nor compiled."""
    if name == _PACKAGE or name in sys.builtin_module_names:
        return False
    if not spec.submodule_search_locations:
        path = Path(str(spec.origin))
        return path.suffix == ".py" and not _holds_libraries(path.parent)
    folder = Path(next(iter(spec.submodule_search_locations)))
    compiled = (file for suffix in EXTENSION_SUFFIXES for file in folder.rglob(f"*{suffix}"))
    return not _holds_libraries(folder.parent) and not any(compiled)


def find_spec(name: str, path: list[str]) -> ModuleSpec | None:
    """What `import name` would load with this `sys.path`, whatever is imported already."""
    parent = name.rpartition(".")[0]
    if parent:
        outer = find_spec(parent, path)
        places = outer and outer.submodule_search_locations
        # By its last name alone, since a package without a file would look up its parent.
        return PathFinder.find_spec(name[len(parent) + 1 :], list(places)) if places else None
    with suppress(ValueError):  # an editable install can be found without being on the path
        return PathFinder.find_spec(name, path) or importlib.util.find_spec(name)
    return None


def read_module(spec: ModuleSpec) -> Module | None:
    places = spec.submodule_search_locations
    if places and not spec.origin:
        return Module(next(iter(places)), "", True)
    if not str(spec.origin).endswith(".py"):
        return None
    return Module(str(spec.origin), typed.read_text(Path(str(spec.origin))), bool(places))


def with_imports(
    modules: dict[str, Module], names: Iterable[str], path: list[str]
) -> dict[str, Module]:
    """The modules, with the user's own among `names` and among all that these import."""
    found, own = dict(modules), dict[str, bool]()
    waiting = [*names, *(each for name, m in modules.items() for each in _imports(name, m))]
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        if top not in own:
            own[top] = bool(top and (spec := find_spec(top, path)) and is_own(top, spec))
        if name in found or not own[top]:
            continue
        waiting.append(name.rpartition(".")[0])
        if (spec := find_spec(name, path)) and (module := read_module(spec)):
            found[name] = module
            waiting += _imports(name, module)
        if len(found) > MAX_MODULES:
            raise InputError(f"the code has more than {MAX_MODULES} modules: install {top}")
    return found


def _imports(name: str, module: Module) -> Iterator[str]:
    """What it may import, also within functions."""
    package = name if module.is_package else name.rpartition(".")[0]
    for node in ast.walk(ast.parse(module.source, Path(module.path).name)):
        match node:
            case ast.Import():
                yield from (alias.name for alias in node.names)
            case ast.ImportFrom() if package or not node.level:
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (base, *(f"{base}.{alias.name}" for alias in node.names))
            case ast.Call(args=[ast.Constant(value=str(text)), *_]):
                yield from [text] * ast.unparse(node.func).endswith(_IMPORTERS)


def without_layout(source: str) -> str:
    """The code without its comments, docstrings and layout."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = (
                line
                for line in body
                if not (isinstance(line, ast.Expr) and isinstance(line.value, ast.Constant))
            )
    return ast.unparse(tree)
