"""Each script in post/ draws from a shrunk form of its study, and the example runs."""

import re
import runpy
import sys
from pathlib import Path

import pytest
from support import ROOT, STORED

from bbob_noisy_es.experiment import runner
from bbob_noisy_es.experiment.trial.run import run_trial

TINY = "-f sphere,rosenbrock -d 2,3 -i 1-2 --evaluations 600 -o out"
SPHERE = "-f sphere -d 2 -i 1-2 --noise additive:1 --evaluations 1000 -o out"


@pytest.fixture
def script(monkeypatch, capsys):
    def run(name, *arguments):
        monkeypatch.syspath_prepend(ROOT / "post")
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(ROOT / "post" / f"{name}.py"))
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize(
    ("study", "flags", "name", "figures", "printed"),
    [
        ("lra-dimension", TINY, "lra_success", {"success_rate", "SP1"}, ""),
        ("lra-sweeps", f"{TINY} -d 2", "lra_sweeps", {"sweeps-success_rate", "sweeps-SP1"}, ""),
        ("lra-trace", TINY, "lra_trace", {"trace"}, ""),
        ("ra", f"{TINY} --noise uniform:1", "target_ecdf", {"ecdf-uniform", "ecdf"}, "all"),
        ("lra-noise", SPHERE, "target_ecdf", {"ecdf-additive", "ecdf"}, "additive:1 sphere"),
        ("ar-smoothing", SPHERE, "ar_smoothing", set(), "alpha=0.5 beta=0.03"),
        ("opl-functions", TINY, "opl_median_runs", {"median-runs"}, "opl is"),
        ("auto-testbeds", f"{TINY} --noise cauchy:1", "auto_testbeds", set(), "cauchy:1,sphere"),
        ("ar", SPHERE, "ar_errors", {"final-errors", "by-noise", "convergence"}, "ar-printed"),
    ],
)
def test_a_papers_figures(study, flags, name, figures, printed, cli, script, monkeypatch):
    # Testbeds need no process of their own, and starting one takes longer than these trials.
    monkeypatch.setattr(runner, "run_locally", lambda ts, _: ((t, run_trial(t)) for t in ts))
    cli("run", ROOT / "runners" / "studies" / f"{study}.toml", flags)
    assert printed in script(name, "out")
    assert {path.stem for path in Path("out").glob("figures/*.png")} == figures


def test_lras_measures_and_their_intervals():
    rows_of = runpy.run_path(str(ROOT / "post" / "common.py"))["success_rows"]
    setting = {"function": "sphere", "dimension": 2, "algorithm": "lra"}
    ends = [("target", 100)] * 5 + [("budget", 9000)] * 5
    (row,) = rows_of([setting | {"stop": stop, "evaluations": cost} for stop, cost in ends])
    assert (row["runs"], row["successes"], row["success_rate"], row["SP1"]) == (10, 5, 0.5, 200)
    assert (row["success_rate_low"], row["success_rate_high"]) == (0.237, 0.763)  # Wilson's
    assert (row["SP1_low"], row["SP1_high"]) == (125, 500)  # 8 and 2 successes of 10


def test_lras_table_is_joined_from_parts(cli, script):
    study = ROOT / "runners" / "studies" / "lra-dimension.toml"
    cli("run", study, "-a lra -f sphere -d 2,3 -i 1-2 -o first")
    cli("run", study, "-a lra -f sphere -d 3,4 -i 1 -o second")
    Path("table.csv").write_text(first := script("lra_success", "first"))
    last = script("lra_success", "second").splitlines(keepends=True)[-1]
    assert last.startswith("sphere,4,lra,1,1,")
    assert script("lra_success", "second", "table.csv") == first + last  # 3-D keeps its 2 runs


def test_the_rank_sum_verdict():
    rank_sum = runpy.run_path(str(ROOT / "post" / "common.py"))["rank_sum"]
    low, high = ([{"error": start + i} for i in range(5)] for start in (0, 10))
    assert rank_sum(low, high) == ("better", pytest.approx(0.009, abs=1e-4))
    assert (rank_sum(high, low)[0], rank_sum(low, low)[0]) == ("worse", "-")


def test_the_interval_of_a_mean_over_problems():
    interval = runpy.run_path(str(ROOT / "post" / "common.py"))["mean_and_interval"]
    values = ("a", 1), ("a", 3), ("b", 10), ("b", 12)
    runs = [{"function": f, "noise": "none", "dimension": 2, "y": y} for f, y in values]
    reach = 4.30265 * 2**0.5 / 2  # each mean has variance 1; Student's t with 2 degrees of freedom
    expected = 6.5, 6.5 - reach, 6.5 + reach
    assert interval(runs, lambda run: run["y"]) == pytest.approx(expected, abs=1e-4)


def test_ars_bound_lies_below_the_measured_efficiency(capsys):
    runpy.run_path(str(ROOT / "runners" / "studies" / "ar_efficiency.py"))["main"]("figure.png")
    held, tried = re.findall(r"holds at (\d+) of (\d+)", capsys.readouterr().out)[-1]
    assert held == tried and Path("figure.png").exists()


def test_the_tables_of_bbob_noisy(script):
    assert (
        script("ranking", STORED / "results-1").splitlines()[1].startswith("2,500,opl,2,2,1,8.53")
    )
    last = script("opl_table", STORED / "results-1", "best2009").splitlines()[-1]
    assert last.split()[:4] == ["best2009", "30", "30", "29"]


def test_the_quantum_circuit_comes_near_its_ground_state(capsys):
    exact, ground = runpy.run_path(str(ROOT / "runners" / "examples" / "quantum_circuit.py"))[
        "main"
    ]()
    assert (
        ground == pytest.approx(-4.758770, abs=1e-6) and 0 <= exact - ground < 0.04
    )  # the circuit can come within 0.025
