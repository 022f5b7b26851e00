"""Making a report: the front page first, and then cocopp's pages below it."""

import hashlib
import json
import tempfile
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from ...support.checks import InputError
from ...support.files import replace_file
from ...support.progress import say
from ..coco_trials import CocoTrials
from ..data.ert import Data
from ..standings import Standings
from .front_page import completed, front_page
from .with_cocopp import draw_pages

_MARK = ".bbob-noisy-es-report"  # it lists the files that we wrote, and for which study
_DRAWING = "cocopp is still drawing them. That takes about a minute per dimension."
_STOPPED = "cocopp did not finish. The command `report` draws them again."


def build_report(
    standings: Standings, output: Path | None, pdf: bool, alone: bool, force: bool, jobs: int | None
) -> Path:
    """The front page's path. With `alone` it has none of cocopp's pages below it."""
    trials = standings.trials
    home = trials.folder.path.resolve() if trials.folder else None
    output = (output or (home or Path()) / "report").absolute()
    study = hashlib.sha256(repr(home or list(trials.entries)).encode()).hexdigest()[:16]
    ours = _earlier_files(output, study, force or output.resolve().parent == home)
    if not trials.entries:
        raise InputError(f"{home} has no finished trial yet")
    index = output / "index.html"
    sets: dict[str | None, dict[str, Data]] = defaultdict(dict)  # by noise and label
    for setting, some in trials.by_setting.items() if isinstance(trials, CocoTrials) else ():
        for data in some:
            if data.records and not alone:  # cocopp adds the virtual best itself
                sets[setting.noise][data.label] = data
    output.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=output.parent, prefix=".report-") as scratch:
        stage = Path(scratch, "new")
        stage.mkdir()
        page = front_page(standings, stage if pdf else None, bool(sets))
        (stage / index.name).write_bytes(completed(page, state=_DRAWING))
        front = _install(stage, output, study, ours, set())
        if sets:
            say(f"The front page is ready: {index}. cocopp is drawing its pages.")
            try:
                pages = draw_pages(sets, stage, pdf, jobs)
                _install(stage, output, study, ours, front)
            except BaseException:
                replace_file(index, completed(page, state=_STOPPED))
                raise
            replace_file(index, completed(page, pages=pages))
    return index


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


def _install(
    stage: Path, output: Path, study: str, ours: set[str] | None, kept: set[str]
) -> set[str]:
    """Move the stage's files in, and return them. The earlier report's go, except those `kept`."""

    def mark(files: set[str]) -> None:
        replace_file(output / _MARK, json.dumps({"study": study, "files": sorted(files)}).encode())

    def files_in(folder: Path) -> set[str]:
        return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}

    new, there = files_in(stage), files_in(output)
    if ours is not None and (taken := new & there - ours):
        raise InputError(f"the report would replace {output / min(taken)}, which it did not write")
    output.mkdir(exist_ok=True)
    mark(new | kept | (stale := (ours or set()) & there - new - kept))
    for name in new:
        (output / name).parent.mkdir(parents=True, exist_ok=True)
        (stage / name).replace(output / name)
    for name in stale:
        (output / name).unlink()
    mark(new | kept)
    return new
