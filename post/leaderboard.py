"""A hook of mkdocs, which adds the page of `bbob-noisy-es report ref:all` to the manual."""

import tempfile
from pathlib import Path

from mkdocs.structure.files import File

from bbob_noisy_es.cli import main


def on_files(files, config):
    with tempfile.TemporaryDirectory() as folder:
        if main(["report", "ref:all", "-o", folder]):
            raise RuntimeError("the leaderboard could not be built")
        page = Path(folder, "index.html").read_bytes()
    files.append(File.generated(config, "leaderboard.html", content=page))
    return files
