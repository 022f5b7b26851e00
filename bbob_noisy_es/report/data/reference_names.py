"""Which references the package has. `--help` asks, so this loads nothing heavy."""

import re
from pathlib import Path

PREFIX = "ref:"
FOLDER = Path(__file__).parents[1] / "reference_data"
_FILE = re.compile(r"(.+?)(@[0-9]+)?_d[0-9]+(_b[0-9.]+)?\.json\.gz")


def available() -> dict[str, list[Path]]:
    """The files of each name. A file has one run: one dimension at one budget."""
    found: dict[str, list[Path]] = {}
    for path in sorted(FOLDER.glob("[!.]*.json.gz")):
        if parts := _FILE.fullmatch(path.name):
            found.setdefault(parts[1], []).append(path)
    return found
