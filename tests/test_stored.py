"""What a release wrote must open in every later one. Never regenerate the files in stored/."""

import json
import pickle
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
from support import STORED, NoisySphere, every_algorithm, sphere, trial_files

from bbob_noisy_es import Optimizer, minimize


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


@pytest.mark.parametrize(
    ("name", "before", "keywords"),
    [
        ("finished", 996, {"algorithm": "lra"}),
        ("concluding", 985, {"algorithm": "lra"}),
        ("paused", 43, {}),
        ("shots", 49, {"algorithm": "ra", "shots": True}),
        ("vectorized", 68, {"vectorized": True, "bounds": (-1e20, 1e20), "popsize": 8}),
    ],
)
def test_checkpoints_of_format_1_at_other_moments(name, before, keywords):
    shutil.unpack_archive(STORED / "checkpoints-1-more.zip")
    f = NoisySphere(noise=0)
    for budget in (1000, 1400):
        result = minimize(f, [1, 2], 1, budget=budget, seed=1, checkpoint=name, **keywords)
        assert budget - 50 < result.nfev == before + f.count <= budget and result.fun < 0.01
        if (name, budget) == ("finished", 1000):
            assert (f.count, result.fun) == (0, 2.776768473640402e-15)
    assert Optimizer.load(name).search.es.revision == (2 if name == "shots" else 1)


def test_load_refuses_format_1_which_could_run_code():
    shutil.unpack_archive(STORED / "checkpoints-1.zip")
    with pytest.raises(ValueError, match="repeat the call of minimize"):
        Optimizer.load("lra")


@every_algorithm
def test_a_pickled_strategy_of_the_first_release(name):
    """Each was pickled with its sixth generation asked for and not yet told."""
    shutil.unpack_archive(STORED / "strategies-1.zip")
    if not Path(name).exists():
        pytest.skip("this algorithm is younger than the release")
    es, points = pickle.loads(Path(name).read_bytes())
    es.tell(points, sphere(points))
    while es.countiter < 60 and not es.stop():
        points = es.ask()
        es.tell(points, sphere(points))
    assert es.countiter > 10 and sphere(es.result.xfavorite) < 0.5


@pytest.mark.parametrize("name", ["auto", "lra", "ra"])
def test_a_checkpoint_of_format_2(name):
    """Each has 300 of 1000 evaluations told, and 8 out."""
    shutil.unpack_archive(STORED / "checkpoints-2.zip")
    optimizer = Optimizer.load(name)
    assert (optimizer.result.nfev, len(optimizer.pending)) == (300, 8)
    while candidates := optimizer.pending or optimizer.ask():
        for candidate in candidates:
            optimizer.tell(candidate, -sphere(candidate.x))
    result = optimizer.result
    assert result.success and result.nfev == 1000
    assert result.x == pytest.approx([0, 0, 2], abs=0.2)


@pytest.fixture
def programs():
    """The code and the commands of the first release's README and docs, and its `runners`."""
    shutil.unpack_archive(STORED / "programs-1.zip")


def test_the_first_releases_readme_runs(programs):
    assert sphere(runpy.run_path("readme.py")["result"].x - 1) < 0.05


def test_the_first_releases_guide_runs(programs):
    names = runpy.run_path("minimize.py")
    for x in (names["result"].x, names["saved"].x, names["by_scipy"].x, names["es"].mean):
        assert sphere(x - 1) < 0.05
    assert sphere(names["precise"].x) < 0.01 and names["parallel"].fun < 1e-6
    assert Path("history.png").exists() and "callback" in names["watched"].message


def test_the_first_releases_examples_run(programs):
    exact, ground = runpy.run_path("runners/quantum_circuit.py")["main"]()
    own = runpy.run_path("runners/own_algorithm.py")["GrowingRepeats"]
    assert exact - ground < 0.05 and minimize(sphere, [1, 1], 1, own, budget=500, seed=1).fun < 1e-3


def test_the_first_releases_commands_are_valid(programs, cli):
    for command in Path("commands.txt").read_text(encoding="utf-8").splitlines():
        assert "In all: " in cli(shlex.split(command), "--dry-run").out
