"""The HTML report, drawn by real cocopp."""

import csv
import html
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import pytest
from support import STORED

from bbob_noisy_es import benchmark
from bbob_noisy_es.report.pages import build
from bbob_noisy_es.report.pages.with_cocopp import write_for_cocopp
from bbob_noisy_es.support.child import ChildError

LABEL = "=1+1 <script>'a' & $\\b_{%}$ ../é"
STOCK = """
import pathlib, sys, numpy
from bbob_noisy_es.report.pages.cocopp_pages import import_offline
cocopp = import_offline(pathlib.Path.cwd())
cocopp.genericsettings.figure_file_formats = ["svg"]
numpy.random.seed(1)
cocopp.main(["--no-interactive", "-o", "out", *sys.argv[1:]])
"""


def figures_in(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*.svg")
    }


def broken_links(folder):
    for page in folder.rglob("*.html"):
        for link in re.findall(r'(?i)(?:href|src)="([^"]*)"', page.read_text(errors="replace")):
            file, _, anchor = unquote(link).partition("#")
            if not file and page.parent == folder and f'id="{anchor}"' not in page.read_text():
                yield page.name, link
            if file and ":" not in file and not (page.parent / file).exists():
                yield page.name, link


@pytest.mark.usefixtures("in_process")
def test_a_report_compares_with_the_archive_and_old_data(archive, old_format, made, cli):
    folder = Path("mes résultats")
    study = f"algorithms = [{{ name = 'ipop', label = {json.dumps(LABEL)} }}]"
    Path("s.toml").write_text(study, encoding="utf-8")
    cli("run s.toml -f 101 -d 2 -i 1-4 --budget 1000 -j 1 -o", folder)
    shutil.rmtree(next(folder.glob("*/f101_d02_i004")))
    out, err = cli("report -j 2", folder, "--compare bipop best09-16 ref:opl", old_format)
    assert out == f"Report: {folder.absolute() / 'report' / 'index.html'}\n"
    assert "warning" not in err.lower() and set(Path().iterdir()) == {folder, Path("s.toml")}

    copy = Path(shutil.move(folder / "report", "copy"))
    page = (copy / "index.html").read_text(encoding="utf-8")
    assert not list(broken_links(copy)) and not list(copy.rglob("*.pdf"))
    assert "cocopp/pages/index.html" in page and "still drawing" not in page
    assert page.count("cocoex, whose noise departs") == 1
    assert "ref-opl" in (copy / "cocopp/pages/pprldmany_02D_nzall.svg").read_text()
    # Captions and legends both hand out markers in their order.
    commands = next(copy.rglob("cocopp_commands.tex")).read_text()
    captions = [name[:14] for name in re.findall(r"command{\\algorithm[A-Z]}{(.*)}", commands)]
    legend = re.findall(r"<!-- (.*) -->", next(copy.rglob("ppfigs_f101.svg")).read_text())
    assert len(captions) >= 3 and [name for name in legend if name in captions] == captions
    assert "<script>'" not in page and LABEL in html.unescape(page)
    assert "is missing 1 trials" in page
    assert (
        next(csv.DictReader(cli("summary --csv", folder).out.splitlines()))["algorithm"]
        == f"'{LABEL}"
    )


def test_the_figures_are_stock_cocopps_and_come_after_the_front_page(cli, monkeypatch, in_process):
    """With names that are too long for cocopp's figures, and begin alike."""
    Path("matplotlibrc").write_text("svg.hashsalt: fixed")
    for name, value in {
        "MATPLOTLIBRC": Path.cwd(),
        "SOURCE_DATE_EPOCH": 0,
        "PYTHONHASHSEED": 0,
    }.items():
        monkeypatch.setenv(name, str(value))
    entries = [{"name": "three-stage", "sweep": {"sigma0": [1, 2]}}, "cma"]
    results = benchmark.run(entries, functions=101, dimensions=2, instances="1-3", budget=100)
    index, seen = Path("page/index.html"), []
    monkeypatch.setattr(build, "say", lambda text: seen.append(index.read_text(encoding="utf-8")))
    names = sorted(write_for_cocopp(results.source.sets, Path("data")).values())
    assert len({name[:9] for name in names}) == 3
    with subprocess.Popen([sys.executable, "-c", STOCK, *(f"data/{n}" for n in names)]) as stock:
        results.report("page")
    assert (
        stock.returncode == 0
        and "still drawing" in seen[0]
        and "has the highest" in seen[0].replace("\n", " ")
    )
    (theirs,) = (folder for folder in Path("out").iterdir() if folder.is_dir())
    ours = figures_in(Path("page/cocopp/pages"))
    assert ours == figures_in(theirs) and len(ours) == 4 and not list(broken_links(Path("page")))
    for svg in ours.values():
        assert 300 < float(re.search(rb'<svg [^>]*width="([\d.]+)pt"', svg)[1]) < 600
    assert all(name[:9].encode() in ours["pprldmany_02D_nzall.svg"] for name in names)


def test_the_front_page_stays_if_cocopp_fails(cli, monkeypatch):
    def fail(*arguments):
        raise ChildError("cocopp failed")

    monkeypatch.setattr(build, "draw_pages", fail)
    cli("report -o page", STORED / "results-1", status=1)
    assert "cocopp did not finish" in Path("page/index.html").read_text(encoding="utf-8")


def test_a_report_never_replaces_other_files(refused):
    Path("notes.txt").touch()
    assert "is not a report" in refused("report", STORED / "results-1", "-o .")
