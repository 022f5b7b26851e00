"""The package's layout: its root, the direction of its imports, and what stays private."""

import ast
import re
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib.util import resolve_name

from support import ROOT

from bbob_noisy_es import ALGORITHMS
from bbob_noisy_es.problems import SUITES

PACKAGE = ROOT / "bbob_noisy_es"
# What each part may import, beside whatever those parts may.
BELOW = {
    "released": [],
    "released_checkpoints": ["support"],
    "support": [],
    "core": ["support", "released"],
    "algorithms": ["core"],
    "problems": ["core"],
    "search": ["algorithms", "released_checkpoints"],
    "explanation": ["search"],
    "interfaces": ["explanation"],
    "optuna": ["interfaces"],
    "experiment": ["problems", "interfaces"],
    "report": ["experiment"],
    "benchmark": ["report"],
    "cli": ["benchmark"],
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
    assert ("search.runs", "search.restarts") in pairs
    assert [(a, b) for a, b in pairs if b.split(".")[0] not in allowed(a.split(".")[0])] == []


def test_no_imports_form_a_circle():
    order = TopologicalSorter({module: set(imported_by(module)) for module in MODULES})
    assert set(order.static_order()) == set(MODULES)


def private_names(tree):
    """The private attributes that a module uses on anything but `self`, and those it imports."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "super()"):
            yield node.attr
        elif isinstance(node, ast.ImportFrom):
            yield from (alias.name for alias in node.names)


def defined_names(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(getattr(node, "ctx", None), ast.Store):
            on_self = isinstance(node, ast.Attribute) and ast.unparse(node.value) == "self"
            yield node.attr if on_self else getattr(node, "id", "")


def test_no_module_uses_what_another_folder_keeps_private():
    owners = defaultdict(set)
    for module, tree in MODULES.items():
        for name in defined_names(tree):
            owners[name].add(module.rpartition(".")[0])
    uses = {(m, name) for m, tree in MODULES.items() for name in private_names(tree)}
    uses = {(m, name) for m, name in uses if re.fullmatch("_[^_].*", name) and owners[name]}
    assert ("core.stopping", "_scaling") in uses
    # A migration must know the fields of what it migrates.
    outside = {(m, n) for m, n in uses if m != "released" and m.rpartition(".")[0] not in owners[n]}
    assert outside == set()


def test_only_problems_and_migrations_know_a_suite_by_its_name():
    names = set(SUITES) - set(ALGORITHMS)
    for module, tree in MODULES.items():
        compared = [node for node in ast.walk(tree) if isinstance(node, ast.Compare)]
        texts = {getattr(part, "value", None) for node in compared for part in ast.walk(node)}
        assert not names & texts or module.startswith(
            ("problems", "released", "report.data.cocoreader")
        )
