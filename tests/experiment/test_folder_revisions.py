"""Revisions of a method are never pooled, and a folder of the first release goes on."""

import json
import shutil
from pathlib import Path

import pytest
from support import STORED, trial_files

from bbob_noisy_es import ALGORITHMS
from bbob_noisy_es.experiment.store import Results

pytestmark = pytest.mark.usefixtures("in_process")
RUN = "run -f 101 -d 2 --budget 50 -a"


@pytest.fixture
def revise(monkeypatch):
    """Gives `opl` a second revision with other numbers, as a later release might."""

    def do():
        first = ALGORITHMS["opl"]
        second = type("Second", (first,), {"revision": 2, "option_defaults": {}})
        monkeypatch.setitem(ALGORITHMS, "opl", second)

    return do


def trials(cli, folder):
    rows = json.loads(cli("summary --json", folder).out)["summary"]
    return {row["algorithm"]: row["trials"] for row in rows}


def test_the_same_command_on_an_older_folder_goes_on_in_a_new_entry(cli, revise):
    shutil.copytree(STORED / "results-1", "out")
    revise()
    err = cli("run", STORED / "study-1.toml", "-o out").err
    assert "opl/ holds revision 1 of opl" in err and "runs in opl-rev2/" in err and "4 of 8" in err
    assert trial_files(STORED / "results-1").items() < trial_files("out").items()
    assert trials(cli, "out") == {"opl@1": 4, "LRA, α=1": 4, "opl@2": 4}  # noqa: RUF001
    assert {record["revision"] for record in Results(Path("out")).records("opl-rev2")} == {2}
    assert "0 of 8" in cli("run", STORED / "study-1.toml", "-o out").err


def test_merging_keeps_revisions_apart_whatever_their_folders_were_called(cli, revise):
    cli(RUN, "opl -i 1-2 -o old")
    cli(RUN, "opl -i 1-3 -o both")
    revise()
    cli(RUN, "opl -i 1-3 -o new")
    cli(RUN, "opl -i 1-3 -o both")
    cli("merge old new -o merged")
    assert trials(cli, "merged") == {"opl@1": 2, "opl@2": 3}
    assert trial_files("merged").items() < trial_files("both").items()
    assert len(Results(Path("merged")).timings("opl-rev2")) == 3
    assert "Copied 3" in cli("merge both -o new").out
    assert trials(cli, "new") == {"opl@1": 3, "opl@2": 3}


def test_a_revision_that_cannot_be_run_is_refused(refused):
    assert "install the commit" in refused(RUN, "lra@7")


def test_a_timing_cut_short_by_a_kill_costs_no_other(cli):
    cli(RUN, "lra -i 1 -o out")
    with Path("out/lra/timing.jsonl").open("a") as file:
        file.write('{"trial":"f101_d02_i002","tot')
    cli(RUN, "lra -i 2 -o out")
    timings = Results(Path("out")).timings("lra")
    assert len(timings) == 2 and timings["f101_d02_i002"]["total_seconds"] >= 0
