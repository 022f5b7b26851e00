"""What a release wrote must open in every later one. Never regenerate the files in stored/."""

import json
import shutil
from pathlib import Path

import pytest
from support import STORED, every_algorithm, sphere, trial_files

from bbob_noisy_es import minimize


def test_a_results_folder_of_format_1(cli):
    found = json.loads(cli("summary --json", STORED / "results-1").out)
    erts = {(r["algorithm"], r["function"], r["target"]): r["ert"] for r in found["ert"]}
    assert [(row["trials"], row["solved"]) for row in found["summary"]] == [(4, 1), (4, 1)]
    assert erts["opl", 101, 1e-8] == (257 + 372) / 2 and erts["opl", 108, 1e-8] is None


def test_a_study_of_format_1_goes_on_in_its_folder(cli):
    shutil.copytree(STORED / "results-1", "out")
    assert "4 of 12 trials" in cli("run", STORED / "study-1.toml", "-i 1-3 -j 1 -o out").err
    assert trial_files(STORED / "results-1").items() < trial_files("out").items()


def test_a_testbed_folder_of_format_1(cli):
    (row,) = json.loads(cli("summary --json", STORED / "testbed-1").out)["summary"]
    assert (row["function"], row["noise"], row["SP1"]) == ("sphere", "additive:0.01", 78)


def test_a_later_format_is_refused(refused):
    Path("experiment.json").write_text('{"format": 99}')
    assert "upgrade" in refused("summary .")


@every_algorithm
def test_a_checkpoint_of_format_1(name):
    """Each was interrupted at the 300th evaluation of this very call."""
    shutil.unpack_archive(STORED / "checkpoints-1.zip")
    if not Path(name).exists():
        pytest.skip("this algorithm is younger than the format")
    calls = []

    def f(x):
        calls.append(x)
        return sphere(x)

    result = minimize(f, [1, 2], 1, name, budget=1000, bounds=(-3, 3), seed=1, checkpoint=name)
    assert result.nfev == 299 + len(calls) and result.success and result.fun < 1
