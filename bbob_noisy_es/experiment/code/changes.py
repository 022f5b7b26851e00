"""Values that a program has set on a user's module. A trial runs the file, and misses them."""

import ast
import os
import sys
import time
import warnings
from collections.abc import Iterator
from typing import Any

from ...support.checks import InputError, shown
from .modules import Module

_BEGAN = time.time()


def check_unchanged(modules: dict[str, Module]) -> None:
    """Compare the imported modules with the constants in their text."""
    trees = {name: ast.parse(module.source) for name, module in modules.items()}
    variables = {name for tree in trees.values() for name in _assigned_while_running(tree)}
    for name, tree in trees.items():
        module, path = sys.modules.get(name), modules[name].path
        if getattr(module, "__file__", None) != path:
            continue
        for where, owner, key, value in _constants(name, module, tree.body):
            now = getattr(owner, key, value)
            if key in variables or not isinstance(now, int | float | str) or now == value:
                continue
            words = (
                f"{where}.{key} is {shown(now)} here, but trials run the file, where it is "
                f"{shown(value)}. Change it there, or make it a parameter of the entry"
            )
            if os.path.getmtime(path) < _BEGAN:
                raise InputError(words)
            warnings.warn(words, stacklevel=2)  # the file may have been edited since its import


def _constants(where: str, owner: Any, body: list[ast.stmt]) -> Iterator[tuple[str, Any, str, Any]]:
    """The names that get a number or a text once, also in classes."""
    stored = [
        node.id
        for line in body
        if not isinstance(line, ast.ClassDef | ast.FunctionDef)
        for node in ast.walk(line)
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    ]
    for line in body:
        match line:
            case ast.ClassDef() if isinstance(inner := getattr(owner, line.name, None), type):
                yield from _constants(f"{where}.{line.name}", inner, line.body)
            case (
                ast.Assign(targets=[ast.Name(id=key)], value=ast.Constant(value=value))
                | ast.AnnAssign(target=ast.Name(id=key), value=ast.Constant(value=value))
            ) if stored.count(key) == 1:
                yield where, owner, key, value


def _assigned_while_running(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Global):
            yield from node.names
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield node.attr
