"""Handing data sets to cocopp, which draws the pages of each noise in a process of its own."""

import re
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

from ...support.child import Child, ChildError, available_cores
from ...support.labels import safe_name
from ..data.cocofiles import standard_files
from ..data.ert import Data
from . import cocopp_pages
from .mend import mend_pages

_MAX_PROCESSES = 4
_VISIBLE = 9  # characters of a name beside an ECDF
# cocopp removes these from a name.
_DROPPED = {"data": "datA", "Data": "datA", "DATA": "datA", ".tar": "-tar", ".tgz": "-tgz"}
_DROPPED |= {".zip": "-zip", "noiseless": "noise-less", "_": "-"}


def draw_pages(
    by_noise: dict[str | None, dict[str, Data]], stage: Path, pdf: bool, jobs: int | None
) -> list[tuple[str | None, str, dict[str, str]]]:
    """Draw them into `stage`. Per noise: itself, its first page, and the labels' names there."""
    children = [Child() for _ in by_noise]

    def draw(noise: str | None, child: Child) -> tuple[str | None, str, dict[str, str]]:
        sets = list(by_noise[noise].values())
        folder = stage / ("cocopp" + f"/{noise}".replace(":", "-") * (len(by_noise) > 1))
        with tempfile.TemporaryDirectory(dir=stage.parent) as data, closing(child):
            names = write_for_cocopp(sets, Path(data))
            # cocopp sorts the names for its captions, but gives out markers as they come.
            child.call(cocopp_pages.draw, data, sorted(names.values()), str(folder), pdf)
        mend_pages(folder, sets[0].suite.has_noise)
        return noise, min(folder.glob("pages/index*.html")).relative_to(stage).as_posix(), names

    with ThreadPoolExecutor(min(jobs or available_cores(), _MAX_PROCESSES)) as threads:
        try:
            return list(threads.map(draw, by_noise, children))
        except ChildError as error:
            raise ChildError(f"cocopp failed: {error}") from None
        finally:
            for child in children:
                child.close()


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
