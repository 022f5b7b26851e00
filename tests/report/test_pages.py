"""The HTML report, drawn by real cocopp."""

import csv
import html
import json
import re
import shutil
from contextlib import closing
from pathlib import Path
from urllib.parse import unquote

from support import STORED

from bbob_noisy_es.support.child import Child

LABEL = "=1+1 <script>'a' & $\\b_{%}$ ../é"


def broken_links(folder):
    for page in folder.rglob("*.html"):
        for link in re.findall(r'(?i)(?:href|src)="([^"]*)"', page.read_text(errors="replace")):
            file, _, anchor = unquote(link).partition("#")
            if not file and page.parent == folder and f'id="{anchor}"' not in page.read_text():
                yield page.name, link
            if file and ":" not in file and not (page.parent / file).exists():
                yield page.name, link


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
    assert "pprldmany_02D_nzall.svg" in page and "//" not in page
    assert "cocoex, whose noise departs" in page and "ratio within the budget" in page
    assert "ref-opl" in (copy / "cocopp/pages/pprldmany_02D_nzall.svg").read_text()
    # Captions and legends both hand out markers in their order.
    commands = next(copy.rglob("cocopp_commands.tex")).read_text()
    captions = [name[:14] for name in re.findall(r"command{\\algorithm[A-Z]}{(.*)}", commands)]
    legend = re.findall(r"<!-- (.*) -->", next(copy.rglob("ppfigs_f101.svg")).read_text())
    assert len(captions) >= 3 and [name for name in legend if name in captions] == captions
    assert "<script>" not in page and LABEL in html.unescape(page)
    ranking = re.findall(r"<tr><th>([^<]*)</th><td><b>([\d.]+)", page)
    summary = cli("summary --json", folder, "--compare bipop best09-16 ref:opl", old_format).out
    lead = "ERT_ratio_within_budget"
    rows = sorted(json.loads(summary)["summary"], key=lambda row: row[lead])
    assert [html.unescape(label) for label, _ in ranking] == [row["algorithm"] for row in rows]
    assert ranking[0][1] == f"{rows[0][lead]:.2f}" and "is missing 1 trials" in page
    assert (
        next(csv.DictReader(cli("summary --csv", folder).out.splitlines()))["algorithm"]
        == f"'{LABEL}"
    )


def test_workers_agree_on_the_order_of_cocopps_groups(monkeypatch):
    """They share the figures by their order, so some would be drawn twice and some never."""
    monkeypatch.setenv("PYTHONHASHSEED", "random")
    with closing(Child()) as one, closing(Child()) as other:
        assert one.call(hash, "nzmod") == other.call(hash, "nzmod")


def test_a_report_never_replaces_other_files(refused):
    Path("notes.txt").touch()
    assert "is not a report" in refused("report", STORED / "results-1", "-o .")
