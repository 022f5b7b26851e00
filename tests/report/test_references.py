"""References, made here from raw folders by the script that makes the package's own."""

import configparser
import gzip
import json
import shutil

import pytest
from support import ROOT, STORED

from bbob_noisy_es.experiment.store import Results
from bbob_noisy_es.problems.measures.area import ECDF_TARGETS
from bbob_noisy_es.problems.scoring.targets import hitting_times
from bbob_noisy_es.report.data import published, reference_names, references
from bbob_noisy_es.report.data.own import own_data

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
            (x.cell, x.instance, hitting_times(x.points, ECDF_TARGETS), x.last()[0]) for x in logs
        ]

    assert content(references.read("opl")[0].logs()) == content(own_data(Results(RAW))[0].logs())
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
    assert "ref:opl has no data in 3-D. It has 2-D." in text and "ref:opl ran longer." in text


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


def test_the_packages_own_files_are_installed_whole_and_small():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    patterns = setup["options.package_data"]["bbob_noisy_es.report"].split(", ")
    installed = {file for pattern in patterns for file in SHIPPED.parent.glob(pattern)}
    assert installed == {
        *SHIPPED.glob("*"),
        *SHIPPED.with_name("templates").iterdir(),
        published.FILE,
    }
    assert sum(file.stat().st_size for file in installed) < 5e6
    assert all(references.load(file)["trials"] for file in SHIPPED.glob("*"))
