"""Making a report folder: a front page over cocopp's pages, or the page for a fixed budget."""

import re
import tempfile
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path

from ..experiment.labels import safe_name
from ..experiment.store import Results
from ..support.checks import InputError
from ..support.child import Child, ChildError
from ..support.progress import progress, say
from . import cocopp_pages, front_page
from .cocofiles import standard_files
from .ert import Data
from .fixed.runs import read_runs
from .mend import mend_pages
from .sources import check_comparable, missing_notes, own_data, side_by_side

_MARK = ".bbob-noisy-es-report"
_MAX_PROCESSES = 4  # each repeats cocopp's loading and arithmetic


def build_report(
    results: Results, compared: list[Data], output: Path | None, pdf: bool, jobs: int
) -> tuple[Path, list[str]]:
    """The front page's path, and notes for the reader."""
    output = (output or results.path / "report").absolute()
    occupied = output.exists() and (not output.is_dir() or any(output.iterdir()))
    if occupied and not (output / _MARK).exists():
        raise InputError(f"{output} exists and is not a report: choose another with -o")
    check_comparable(results.suite, compared)
    if not any(map(results.finished, results.algorithms)):
        raise InputError(f"{results.path} has no finished trial yet")
    if results.suite.scored_by == "targets":
        sets, notes = side_by_side(own_data(results), compared)
        notes = missing_notes(results) + notes
        write = partial(_with_cocopp, results, sets, notes, pdf=pdf, jobs=jobs)
    else:
        from .fixed import page  # it loads matplotlib

        runs, notes = read_runs(results)
        write = partial(page.write, results, runs, notes, pdf=pdf)
    say("Drawing the report")
    output.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=output.parent, prefix=".report-") as scratch:
        stage = Path(scratch, "new")
        stage.mkdir()
        (stage / "index.html").write_text(write(stage), encoding="utf-8", errors="replace")
        (stage / _MARK).touch()
        if output.exists():
            output.rename(Path(scratch, "old"))
        stage.rename(output)
    return output / "index.html", notes


def _with_cocopp(
    results: Results, sets: list[Data], notes: list[str], stage: Path, pdf: bool, jobs: int
) -> str:
    """Draw cocopp's pages into `stage`, and return the front page's HTML."""
    data = stage.with_name("data")
    drawn = [item for item in sets if not item.virtual]  # cocopp draws best2009 in any case
    names = _write_for_cocopp(drawn, data)
    _draw(drawn, [str(data), *names.values()], stage / "cocopp", pdf, min(jobs, _MAX_PROCESSES))
    mend_pages(stage / "cocopp")
    return front_page.render(results, sets, names, notes, stage)


def _write_for_cocopp(sets: list[Data], folder: Path) -> dict[str, str]:
    """Each label's folder. cocopp puts a folder's name into HTML and LaTeX as it is."""
    names: dict[str, str] = {}
    for data in sets:
        name = safe_name(re.sub(r"^ref:", "ref-", data.label).replace("@", "-rev"))
        for dropped in ("data", "Data", "DATA"):  # cocopp removes these from a name
            name = name.replace(dropped, dropped[:-1].lower() + "A")
        while name.lower() in map(str.lower, names.values()):
            name += "-2"
        names[data.label] = name
        logs = [log.bare() for log in data.logs() if log.cell in data.rows]
        logs.sort(key=lambda log: log.cell)
        for path, text in standard_files(logs, name):
            (folder / name / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / name / path).write_text(text, encoding="utf-8")
    return names


def _draw(sets: list[Data], folders: list[str], output: Path, pdf: bool, processes: int) -> None:
    cells = {cell for data in sets for cell in data.rows}
    functions, dimensions = (len(set(axis)) for axis in zip(*cells, strict=True))
    # About this many; cocopp does not say beforehand.
    expected = (len(cells) + functions * (1 + (len(sets) == 2)) + 12 * dimensions) * (1 + pdf)
    tally = Path(folders[0]).with_name("tally")
    tally.touch()
    children = [Child() for _ in range(processes)]
    with ThreadPoolExecutor(processes) as threads, progress("figures", expected) as advance:
        try:
            draw = partial(cocopp_pages.draw, folders, str(output), str(tally), pdf)
            calls = [threads.submit(c.call, draw, i, processes) for i, c in enumerate(children)]
            while wait(calls, timeout=0.5).not_done:
                advance(min(tally.stat().st_size, expected - 1))
            for call in calls:
                call.result()
            advance(expected)
        except ChildError as error:
            raise ChildError(f"cocopp failed: {error}") from None
        finally:
            for child in children:
                child.close()
