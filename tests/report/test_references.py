"""References, made here from raw folders by the script that makes the package's own."""

import configparser
import csv
import gzip
import json
import shutil
from pathlib import Path

import pytest
from support import ROOT, STORED

from bbob_noisy_es.experiment.store import Results
from bbob_noisy_es.report import reference_names, references
from bbob_noisy_es.report.bests import virtual_best
from bbob_noisy_es.report.ert import hitting_times
from bbob_noisy_es.report.own import own_logs

RAW = STORED / "results-1"
SHIPPED = reference_names.FOLDER


def test_a_reference_gives_the_erts_of_its_raw_folder(made, cli):
    found = json.loads(cli("summary --json", RAW, "--compare ref:opl,REF:Lra-1-0573c2").out)
    erts = {}
    for row in found["ert"]:
        erts.setdefault(row.pop("algorithm"), []).append(row)
    opl, lra, opl_reference, lra_reference = erts.values()
    assert (lra, opl) == (lra_reference, opl_reference) and lra != opl


def test_a_reference_keeps_every_target_of_cocopps_figures(made):
    def content(logs):
        return [
            (x.cell, x.instance, hitting_times(x, references.TARGETS), x.last()[0]) for x in logs
        ]

    assert content(references.read("opl")[0].logs()) == content(own_logs(Results(RAW), "opl"))
    stored = references.load(made / "opl_d02.json.gz")
    assert stored["algorithm"]["revision"] == 1 and "cma" in stored["versions"][0]
    assert (stored["seed"], stored["budget"]) == (7, 2 * Results(RAW).conditions["budget"])


def test_a_reference_of_format_1_opens(monkeypatch):
    monkeypatch.setattr(reference_names, "FOLDER", STORED / "references-1")
    assert references.read("opl")[0].ert((101, 2))[-1] == (257 + 372) / 2


def test_names_are_shown_and_what_is_missing_is_named(made, cli, refused, capsys):
    assert "ref:opl" in cli("list").out
    with pytest.raises(SystemExit):
        cli("summary --help")
    assert "ref:opl" in capsys.readouterr().out
    assert "Did you mean 'ref:opl'" in refused("summary", RAW, "--compare ref:olp")
    cli("run -a cma -f 101 -d 2,3 -i 1 --budget 10 -j 1 -o out")
    text = cli("summary out --compare ref:opl").out
    assert "ref:opl has no data in 3-D. It has 2-D." in text and "in 2-D, not 20." in text


def test_a_damaged_or_later_reference_is_refused(made, refused):
    (made / "opl_d02.json.gz").write_bytes(gzip.compress(b'{"format": 2}'))
    assert "upgrade" in refused("summary", RAW, "--compare ref:opl")
    (made / "opl_d02.json.gz").write_text("text")
    assert "damaged" in refused("summary", RAW, "--compare ref:opl")


def test_less_data_never_replace_more(made, cli, script):
    before = (made / "opl_d02.json.gz").read_bytes()
    shutil.rmtree(shutil.copytree(RAW, "part") + "/opl/f101_d02_i001")
    assert "1 trials are still to run" in script("make_reference", "part", "-a", "opl")
    cli("run -a opl -f 101 -d 2 -i 1 --budget 10 -j 1 -o small")
    assert "Kept opl_d02" in script("make_reference", "small")
    assert (made / "opl_d02.json.gz").read_bytes() == before


def test_joined_parts_equal_the_whole_run(cli, script, capsys):
    study = "run -a cma -d 2 -j 1 --budget"
    for name, part in {"whole": "101,102 -i 1-2", "a": "102 -i 1-2", "b": "101,102 -i 2"}.items():
        cli(f"{study} 30 -f {part} -o {name}")
    script("make_reference", "whole", "-o", "once")
    script("make_reference", "a", "--join", "-o", "parts")
    text = script("make_reference", "b", "--join", "-o", "parts")
    assert "-i 1 -f 101,103," in text and "-i 2 -f 103," in text and "14,15 -f 101,102," in text
    shutil.rmtree("whole/cma/f102_d02_i002")
    script("make_reference", "whole", "--join", "-o", "parts")
    cli(f"{study} 40 -f 103 -i 1 -o longer")
    with pytest.raises(SystemExit):
        script("make_reference", "longer", "--join", "-o", "parts")
    assert "has the budget 60, and the folder has 80" in capsys.readouterr().err
    assert Path("parts/cma_d02.json.gz").read_bytes() == Path("once/cma_d02.json.gz").read_bytes()


def test_the_table_and_the_picture(made, cli, script):
    (row,) = csv.DictReader(script("reference_table", "ref:opl").splitlines())
    raw = json.loads(cli("summary --json", RAW).out)["summary"][0]
    assert float(row["ratio"]) == round(raw["ERT_ratio_best2009"], 3)
    assert float(row["within_budget"]) == round(raw["ERT_ratio_within_budget"], 3)
    script("reference_picture", "x.png", "-d", "2")
    assert Path("x.png").read_bytes().startswith(b"\x89PNG")


def test_the_ranking_cuts_longer_runs_and_leaves_out_shorter_ones(made, cli, script):
    study = "run -a cma -f 101 -d 2 -i 1-3 -j 1"
    for name, budget in (("tiny", 10), ("short", 60), ("long", 1000)):
        cli(f"{study} --budget {budget} -o {name}")
        script("make_reference", name, f"--suffix=-{name}")
    table = csv.DictReader(script("reference_ranking", "2", "60").splitlines())
    ratios = {row["algorithm"]: float(row["ratio"]) for row in table}
    raw = json.loads(cli("summary --json short").out)["summary"][0]
    assert "ref:cma-tiny" not in ratios
    assert ratios["ref:cma-long"] == ratios["ref:cma-short"]
    assert ratios["ref:cma-short"] == round(raw["ERT_ratio_within_budget"], 2)


def test_the_packages_own_files_are_installed_whole_and_small():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    patterns = setup["options.package_data"]["bbob_noisy_es.report"].split(", ")
    installed = {file for pattern in patterns for file in SHIPPED.parent.glob(pattern)}
    assert installed == {*SHIPPED.glob("*"), *SHIPPED.with_name("templates").iterdir()}
    assert sum(file.stat().st_size for file in installed) < 5e6
    assert all(references.load(file)["trials"] for file in SHIPPED.glob("*"))


@pytest.mark.parametrize(
    "table", sorted(ROOT.glob("post/tables/references-*d.csv")), ids=lambda p: p.stem
)
def test_a_published_ranking_is_that_of_the_shipped_references(table):
    rows = list(csv.DictReader(table.read_text().splitlines()))
    n = int(rows[0]["dimension"])
    budget, best = n * int(rows[0]["budget"]), virtual_best("best2009")
    shipped = {
        data.label: round(data.ratio(best, data.functions(n), n, None, budget), 2)
        for name in reference_names.available()
        for data in references.read(name)
        if data.budgets.get(n, 0) >= budget
    }
    assert {row["algorithm"]: float(row["ratio"]) for row in rows} == shipped


def test_opls_figures_compare_within_the_smallest_budget(made, script):
    Path("runs").mkdir()
    short = references.load(made / "opl_d02.json.gz") | {"budget": 300}
    references.write(short, Path("runs/uh-wide_d02.json.gz"))
    rows = [line.split() for line in script("opl_figures", "runs", "figures").splitlines()]
    # The two trials of f101 reach the last target at 257 and 372, so only one does within 300.
    assert ["f101", "2", "278.50", "-", "-", "278.50"] in rows  # (257 + 300) / 2 per dimension
    opl, twin = (row for row in rows if row[:1] == ["2"])
    assert opl[1:6] == ["opl", "500", "1", "150", "1"] and opl[4:] == twin[4:]
    logs = [log for log in own_logs(Results(RAW), "opl") if log.cell[0] == 101]
    hits = sum(hit <= 300 for log in logs for hit in hitting_times(log, references.TARGETS))
    assert float(opl[6]) == pytest.approx(hits / 102, abs=1e-3) and hits < 102
    assert {path.name for path in Path("figures").iterdir()} == {"opl-targets.png", "opl-ert.png"}
    assert ["uh-wide", "2", "0", "0"] in rows  # the same trials, so neither has the lower ERT
