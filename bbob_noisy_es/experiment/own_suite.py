"""A user's list of problems as a suite."""

from typing import Any

from ..problems.own import OwnSuite, described
from .code.code import Code


def suite_of(code: Code) -> OwnSuite:
    with code.scope():
        problems: Any = code.load()
        listed = described(problems, str(code))
    return OwnSuite({"name": str(code), "code": code.digest(), "listed": listed}, code)
