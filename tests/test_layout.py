"""The package's layout: its root, the direction of its imports, and the length of functions."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name

from support import ROOT

PACKAGE = ROOT / "bbob_noisy_es"
SCREEN = 50  # lines of code, with neither the signature nor the docstring
# What each part may import, beside whatever those parts may.
BELOW = {
    "released": [],
    "support": [],
    "core": ["support", "released"],
    "algorithms": ["core"],
    "problems": ["core"],
    "search": ["algorithms"],
    "interfaces": ["search"],
    "optuna": ["search"],
    "experiment": ["problems", "search"],
    "report": ["experiment"],
    "cli": ["report"],
    "__init__": ["interfaces"],
    "__main__": ["cli"],
}
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): ast.parse(path.read_bytes())
    for path in PACKAGE.rglob("*.py")
}


def allowed(part):
    return {part}.union(*map(allowed, BELOW[part]))


def nodes_that_run(node):
    if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        yield node
        for child in ast.iter_child_nodes(node):
            yield from nodes_that_run(child)


def imported_by(module):
    package = f"root.{module}".rpartition(".")[0]
    for node in nodes_that_run(MODULES[module]):
        if isinstance(node, ast.ImportFrom) and node.level:
            target = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                names = f"{target}.{alias.name}", f"{target}.{alias.name}.__init__", target
                names = [name.removeprefix("root.") for name in (*names, f"{target}.__init__")]
                if alias.name != "__version__":
                    yield next(name for name in names if name in MODULES)


def test_the_root_is_a_table_of_contents():
    assert {module.split(".")[0] for module in MODULES} <= set(BELOW)


def test_imports_point_one_way():
    pairs = [(module, other) for module in MODULES for other in imported_by(module)]
    assert ("search.search", "search.restarts") in pairs
    assert [(a, b) for a, b in pairs if b.split(".")[0] not in allowed(a.split(".")[0])] == []


def test_no_imports_form_a_circle():
    order = TopologicalSorter({module: set(imported_by(module)) for module in MODULES})
    assert set(order.static_order()) == set(MODULES)


def test_no_function_is_longer_than_a_screen():
    lengths = {
        f"{module}.{node.name}": node.end_lineno - node.body[bool(ast.get_docstring(node))].lineno
        for module, tree in MODULES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef) and len(node.body) > 1
    }
    assert {name: length for name, length in lengths.items() if length >= SCREEN} == {}
