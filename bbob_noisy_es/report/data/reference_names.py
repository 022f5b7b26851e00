"""Which references the package has. `--help` asks, so this loads nothing heavy."""

import re
from pathlib import Path

PREFIX = "ref:"
FOLDER = Path(__file__).parents[1] / "reference_data"
_FILE = re.compile(r"(.+)_d([0-9]+)\.json\.gz")


def file_of(name: str, dimension: int, folder: Path | None = None) -> Path:
    return (folder or FOLDER) / f"{name}_d{dimension:02}.json.gz"


def available() -> dict[str, list[int]]:
    """The dimensions of each name."""
    found: dict[str, list[int]] = {}
    for path in sorted(FOLDER.glob("[!.]*.json.gz")):
        if parts := _FILE.fullmatch(path.name):
            found.setdefault(parts[1], []).append(int(parts[2]))
    return found
