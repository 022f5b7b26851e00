"""The `bbob-noisy-es` command, with a file per subcommand.
It imports `report`, `experiment` and what those import, each only when needed, to start fast."""

from .main import main

__all__ = ["main"]
