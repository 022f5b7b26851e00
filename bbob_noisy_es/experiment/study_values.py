"""Reading a study's values where that needs no optimiser, so that `summary` can select by them."""

from typing import Any

from ..problems.suite import Suite
from ..support.checks import InputError, shown
from . import typed


def read_functions(wanted: Any, suite: Suite) -> list[Any]:
    if isinstance(suite.functions[0], int):
        groups = {"all": suite.functions, **suite.groups}
        return typed.numbers("functions", wanted, suite.functions, "f", groups)
    if not (names := typed.names("function", wanted, suite.functions, suite.groups)):
        raise InputError(f"the suite {suite.name} has none of the functions {shown(wanted)}")
    return names
