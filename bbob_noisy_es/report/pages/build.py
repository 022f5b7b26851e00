"""Making a report: a front page over cocopp's pages, or the page for a fixed budget."""

import hashlib
import json
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...support.checks import InputError
from ...support.files import replace_file
from ...support.progress import say
from ..fixed import page
from . import front_page
from .with_cocopp import draw_pages

_MARK = ".bbob-noisy-es-report"  # it lists the files that we wrote, and for which study


def build_report(
    results: Any, output: Path | None, pdf: bool, alone: bool, force: bool, jobs: int | None
) -> Path:
    """The front page's path. With `alone` it has none of cocopp's pages below it."""
    if not (output or results.folder):
        raise InputError("these data have no results folder, so the report needs an output")
    home = results.folder and results.folder.path.resolve()
    output = (output or home / "report").absolute()
    study = hashlib.sha256(repr(home or list(results.settings)).encode()).hexdigest()[:16]
    ours = _earlier_files(output, study, force or output.resolve().parent == home)
    if not results.settings:
        raise InputError(f"{home} has no finished trial yet")
    say("Drawing the report")
    output.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=output.parent, prefix=".report-") as scratch:
        stage = Path(scratch, "new")
        (stage / "figures").mkdir(parents=True)
        if results.suite.restarts_players:
            names = {} if alone else draw_pages(results, stage, pdf, jobs)
            text = front_page.render(results, names, stage, pdf)
        else:
            text = page.write(results, stage, pdf)
        (stage / "index.html").write_text(text, encoding="utf-8", errors="replace")
        _install(stage, output, study, ours)
    return output / "index.html"


def _earlier_files(output: Path, study: str, any_study: bool) -> set[str] | None:
    """Those of an earlier report in this folder. None if it kept no list."""
    if not (output / _MARK).exists():
        if output.exists() and (not output.is_dir() or any(output.iterdir())):
            raise InputError(f"{output} exists and is not a report: choose another with -o")
        return set()
    mark = {}
    with suppress(ValueError):
        mark = json.loads((output / _MARK).read_bytes())
    if mark.get("study") != study and not any_study:
        raise InputError(f"{output} holds the report of another study. --force replaces it")
    return set(mark["files"]) if mark else None


def _install(stage: Path, output: Path, study: str, ours: set[str] | None) -> None:
    """Replace the earlier report's files, and leave all others."""

    def mark(files: set[str]) -> None:
        replace_file(output / _MARK, json.dumps({"study": study, "files": sorted(files)}).encode())

    def files_in(folder: Path) -> set[str]:
        return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}

    new, there = files_in(stage), files_in(output)
    if ours is not None and (taken := new & there - ours):
        raise InputError(f"the report would replace {output / min(taken)}, which it did not write")
    output.mkdir(exist_ok=True)
    mark(new | (stale := (ours or set()) & there - new))
    for name in new:
        (output / name).parent.mkdir(parents=True, exist_ok=True)
        (stage / name).replace(output / name)
    for name in stale:
        (output / name).unlink()
    mark(new)
