"""Handing data sets to cocopp, which draws its pages in several processes."""

import re
import tempfile
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path
from typing import Any

from ...support.child import Child, ChildError, available_cores
from ...support.labels import safe_name
from ...support.progress import progress
from ..data.cocofiles import standard_files
from ..data.ert import Data
from . import cocopp_pages
from .mend import mend_pages

_MAX_PROCESSES = 4  # each repeats cocopp's loading and arithmetic
_VISIBLE = 9  # characters of a name beside an ECDF
# cocopp removes these from a name.
_DROPPED = {"data": "datA", "Data": "datA", "DATA": "datA", ".tar": "-tar", ".tgz": "-tgz"}
_DROPPED |= {".zip": "-zip", "noiseless": "noise-less", "_": "-"}
_LINKS = {
    "pprldmany.html": "ECDFs per function group",
    "pprldmany-single-functions/pprldmany.html": "ECDFs per function",
    "ppfigs.html": "ERT against dimension",
    "ppfigdim.html": "ERT against dimension",
    "pptables.html": "ERT tables",
    "pptable.html": "ERT tables",
    "ppscatter.html": "Scatter plots",
    "index.html": "All of cocopp's pages",
    "index1.html": "All of cocopp's pages",
}


def draw_pages(
    by_noise: dict[str | None, dict[str, Data]], stage: Path, pdf: bool, jobs: int | None
) -> dict[str, Any]:
    """Draw them per noise into `stage`. Returns `links`, and the labels' other `names`."""
    links, renamed = dict[str, str](), dict[str, str]()
    processes = min(jobs or available_cores(), _MAX_PROCESSES)
    for noise, by_label in by_noise.items():
        sets, several = list(by_label.values()), len(by_noise) > 1
        folder, prefix = "cocopp" + f"/{noise}".replace(":", "-") * several, f"{noise}: " * several
        with tempfile.TemporaryDirectory(dir=stage.parent) as scratch:
            names = write_for_cocopp(sets, data := Path(scratch, "data"))
            # cocopp sorts the names for its captions, but gives out markers as they come.
            _draw(sets, [str(data), *sorted(names.values())], stage / folder, pdf, processes)
        mend_pages(stage / folder, sets[0].suite.has_noise)
        pages = {f"{folder}/pages/{page}": prefix + title for page, title in _LINKS.items()}
        links |= {title: page for page, title in pages.items() if (stage / page).exists()}
        renamed |= {label: name for label, name in names.items() if label != name}
    return {"links": links, "names": renamed}


def cocopp_name(label: str) -> str:
    """cocopp puts a folder's name into HTML and LaTeX as it is."""
    name = safe_name(re.sub(r"^ref:", "ref-", label).replace("@", "-rev"))
    return re.sub("|".join(map(re.escape, _DROPPED)), lambda found: _DROPPED[found[0]], name)


def write_for_cocopp(sets: list[Data], folder: Path) -> dict[str, str]:
    """Each label's folder. They are numbered if cocopp's figures could not tell them apart."""
    names = {data.label: cocopp_name(data.label) for data in sets}
    if len({name[:_VISIBLE].lower() for name in names.values()}) < len(names):
        names = {label: f"{k}-{name}" for k, (label, name) in enumerate(names.items(), 1)}
    for data in sets:
        name = names[data.label]
        kept = {(cell, r["instance"]) for cell, records in data.records.items() for r in records}
        logs = [log.bare() for log in data.logs() if (log.cell, log.instance) in kept]
        logs.sort(key=lambda log: log.cell)
        for path, text in standard_files(logs, data.suite.name, name):
            (folder / name / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / name / path).write_text(text, encoding="utf-8")
    return names


def _draw(sets: list[Data], folders: list[str], output: Path, pdf: bool, processes: int) -> None:
    cells = {cell for data in sets for cell in data.records}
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
