"""The start, the controls, and a user's own problems."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import STORED, trial_files

from bbob_noisy_es import benchmark
from bbob_noisy_es.experiment.store import Results
from bbob_noisy_es.experiment.trial import strategy

pytestmark = pytest.mark.usefixtures("in_process")
SHOWS_START = "def solve(problem, budget, seed): print(problem.initial_solution.tolist())"
PROBLEMS = """
import numpy as np
from bbob_noisy_es.benchmark import Problem

def simulate(x, seed):
    return x @ x + np.random.RandomState(seed).normal()

problems = [
    Problem("bowl", simulate, [2, 2], (-3, 3), 100, mean=lambda x: x @ x, best=0),
    Problem("a/b: 50% & more", simulate, [2.0], (-3, 3), 100, integrality=True, paired=True),
]
"""


@pytest.mark.parametrize("suite", ["-f 107", "--suite bbob -f 3", "--suite opl -f sphere"])
def test_all_players_of_a_trial_get_the_same_start(suite, cli, monkeypatch):
    Path("mine.py").write_text(SHOWS_START)
    starts, build = [], strategy.Optimizer
    monkeypatch.setattr(
        strategy, "Optimizer", lambda x0, **k: starts.append([*x0]) or build(x0, **k)
    )
    cli("run -a auto,opl,lra,mine.py:solve -d 2 -i 1-2 --budget 50 -o out", suite)
    by_solver = [
        json.loads(t["printed"]) for t in Results(Path("out")).timings("mine.solve").values()
    ]
    assert starts == [start for start in by_solver for _ in range(3)]
    assert by_solver[0] != by_solver[1] and np.abs(by_solver).max() <= 5


def test_the_start_is_stated_and_never_pooled(cli):
    run = "run -a auto -f 101 -d 2 -i 1 --budget 9 -o out"
    text = cli(run, "--start origin --compare ref:cma ref:auto --no-report -d 5").out
    assert "The starts differ: origin for auto" in text and "uniform for ref:cma" in text
    assert "auto started at the origin" in benchmark.load("out").setup()
    assert "start is 'origin' there, not 'uniform'" in cli(run).err


def test_an_old_folder_goes_on_with_the_starts_and_step_sizes_that_it_had(cli):
    shutil.unpack_archive(STORED / "results-1-more.zip")
    before = trial_files("bbob")
    for name in ("random", "spsa"):
        shutil.rmtree(f"bbob/{name}/f101_d02_i001")
    assert "4 of 4" in cli("run study.toml -o bbob").err
    after = trial_files("bbob")
    for name, log in before.items():
        assert name.endswith(".json") or log.splitlines()[:3] == after[name].splitlines()[:3]
    shutil.copytree(STORED / "results-1", "out")
    cli("run", STORED / "study-1.toml", "-o out")
    assert Results(Path("out")).algorithms["opl"]["sigma0"] == 4


def test_a_subclass_without_hooks_is_level_with_its_control(cli):
    Path("mine.py").write_text("from bbob_noisy_es import Strategy\nclass Empty(Strategy): pass")
    cli("run -a mine.py:Empty,cma --restarts ipop --sigma0 0.5 --trace -f 101 -d 2 -i 1 -o out")
    entries, traces = Results(Path("out")).algorithms, benchmark.load("out").traces()
    assert entries["Empty"]["parameters"] == entries["cma"]["parameters"]
    assert traces.groupby("algorithm")["sigma"].first().between(0.3, 0.9).all()


def test_a_summary_counts_the_trials_that_restarted():
    entry = {"name": "cma", "label": "short", "maxiter": 2}
    results = benchmark.run(
        [entry, "random"], functions=107, dimensions=2, instances="1-2", budget=60
    )
    assert results.ranking().set_index("algorithm")["restarted"].to_dict() == {
        "short": 2,
        "random": 0,
    }


def test_noise_on_bbob_is_fresh_and_stays_out_of_the_logs(cli):
    Path("mine.py").write_text("def solve(p, b, s): print([p([1, 1]) for _ in range(b)])")
    run = "run --suite bbob -a mine.py:solve -f 1 -d 2 -i 1 --budget 100 -o"
    assert "2-D, additive:2, " in cli(run, "out --noise additive:2").out
    cli(run, "out")
    results, folders = Results(Path("out")), ("mine.solve", "mine.solve_additive-2")
    values = [json.loads(*(t["printed"] for t in results.timings(f).values())) for f in folders]
    assert np.ptp(values[0]) == 0 and np.std(values[1]) == pytest.approx(2, rel=0.2)
    assert len({next(results.records(folder))["error"] for folder in folders}) == 1


def test_bbob_has_its_own_virtual_best(cli):
    cli("run --suite bbob -a cma -f separable -d 2 -i 1 --budget 300 -o out")
    erts = (
        benchmark.load("out", "best2009")
        .ert()
        .set_index(["algorithm", "function", "target"])["ert"]
    )
    assert erts["best2009", 1, 1e-8] == 6 and erts["cma", 1, 1e-8] < 600


def test_a_users_own_problems(cli):
    Path("mine.py").write_text(PROBLEMS)
    text = cli("run --suite mine.py:problems -a auto,ngopt -i 1 -o out").out
    assert "No exact mean is given for a/b" in text and "No lowest mean is given for a/b" in text
    Path("mine.py").rename("renamed.py")
    assert "1 of 1" in cli("run --suite renamed.py:problems -a auto --paired -i 1 -o out").err
    Path("renamed.py").unlink()
    shutil.rmtree("out/_source")
    trials = benchmark.load("out").trials().set_index(["algorithm", "function"])
    x = np.array(list(Results(Path("out")).records("auto"))[1]["x"])
    assert trials["gap"]["auto", "bowl"] == pytest.approx(100 * x @ x / 8)
    assert trials["gap"].xs("a/b: 50% & more", level=1).min() == 0
    assert "50% &amp; more" in benchmark.load("out").report().read_text(encoding="utf-8")


def test_a_problem_that_raises_is_no_fault_of_the_solver(cli):
    Path("mine.py").write_text(PROBLEMS.replace("return x @ x +", "return 1 / 0 +"))
    err = cli("run --suite mine.py:problems -f bowl -a spsa -i 1 -o out", status=1).err
    assert "problem bowl raised ZeroDivisionError" in err and not trial_files("out")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("import numpy as np", "import no_such_module", "No module named 'no_such_module'"),
        ("a/b: 50% & more", "Bowl", "two problems of the name 'Bowl'"),
        ("[2, 2]", "[2, 9]", "problem 'bowl': x0 lies outside the bounds"),
        ("(-3, 3)", "None", "bounds must be finite"),
        ("problems = [", "problems = [1, ", "must be a list of benchmark.Problem"),
    ],
)
def test_bad_problems_are_refused_before_any_trial(old, new, words, refused):
    Path("mine.py").write_text(PROBLEMS.replace(old, new))
    assert words in refused("run --suite mine.py:problems -a auto") and not Path("results").exists()
