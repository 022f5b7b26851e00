"""The makers in post/ on tiny studies, their manifest, and the scripts in runners/."""

import importlib
import re
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import ROOT, STORED

from bbob_noisy_es import benchmark
from bbob_noisy_es.experiment import runner
from bbob_noisy_es.experiment.trial.run import run_trial
from bbob_noisy_es.report.data import reference_names, references

RAW = STORED / "results-1"


@pytest.fixture
def post(monkeypatch):
    # These trials need no process of their own, and starting one takes longer than they do.
    monkeypatch.setattr(runner, "run_locally", lambda ts, _: ((t, run_trial(t)) for t in ts))
    monkeypatch.syspath_prepend(ROOT / "post")
    return importlib.import_module("build")


@pytest.fixture
def make_reference(monkeypatch, capsys, tmp_path):
    """Writes references into an empty folder that stands in for the package's."""
    monkeypatch.setattr(reference_names, "FOLDER", tmp_path / "references")

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["make_reference", *map(str, arguments)])
        runpy.run_path(str(ROOT / "post" / "make_reference.py"))
        return capsys.readouterr().out

    return call


def tiny(**settings):
    usual = {"functions": "sphere", "dimensions": 2, "instances": "1-3", "evaluations": 300}
    return benchmark.run(suite="lra", output="out", **usual | settings)


def test_every_item_has_its_output_and_a_valid_study(post):
    for name, item in post.MANIFEST.items():
        assert (ROOT / item["output"]).exists() and item["maker"] in post.MAKERS, name
        if "study" in item and Path(item["study"]).stem not in ("real", "small-budget"):  # peers
            assert benchmark.plan(ROOT / item["study"], item.get("settings", {})).entries
        assert (ROOT / item.get("study", ".")).exists()
    pictures = {path.relative_to(ROOT).as_posix() for path in ROOT.glob("docs/**/*.png")}
    assert pictures <= {item["output"] for item in post.MANIFEST.values()}


def test_the_command_runs_a_study_only_when_asked(post, monkeypatch, capsys):
    small = {"algorithms": "lra", "functions": "sphere", "instances": "1-2", "evaluations": 100}
    monkeypatch.setitem(post.MANIFEST["sphere"], "settings", small | {"noise": "additive:1"})
    words = ["sphere", "--results", "out", "-o", "table.txt"]
    with pytest.raises(SystemExit):
        post.main(words)
    assert "--run makes it" in capsys.readouterr().err
    post.main([*words, "--run"])
    assert re.search(r"sphere +additive:1 +10 +lra +2 ", Path("table.txt").read_text())


def test_the_papers_makers(post):
    results = tiny(algorithms=["cma", "lra"], target=1e-3, trace=True)
    trials = results.trials().query("algorithm == 'cma'")
    row = post.MAKERS["problems"](results).set_index("algorithm").loc["cma"]
    assert (row["success_rate"], row["SP1"]) == (1, pytest.approx(trials["evaluations"].mean()))
    # `cma` meets the targets 1e3, 1 and 1e-3, and misses 1e-6.
    assert trials["error"].min() > 1e-6
    head, first = post.MAKERS["shares"](results, 4, 1e3, 1e-6).splitlines()[:2]
    assert (head.split()[2], first.split()[:3]) == ("cma", ["all", "all", "0.75"])
    (axis,) = post.MAKERS["progress"](results, since=10).axes
    assert axis.get_xlim()[0] == 10
    assert axis.lines[0].get_ydata()[-1] == trials["error"].median()
    one = results.select("lra", instances=1)
    lines = post.MAKERS["rates"](one).axes[0].lines
    assert list(lines[1].get_ydata()) == one.traces()["eta_covariance"].tolist()


def test_the_picture_of_auto(post):
    error = post.MAKERS["two_runs"](**post.MANIFEST["auto-picture"]["options"]).axes[2]
    cma, auto = (line.get_ydata()[-1] for line in error.lines)
    assert auto < cma / 3


def test_the_tables_and_the_picture_of_references(post, make_reference):
    make_reference(RAW)
    raw = benchmark.load(RAW).select("opl")
    table = post.MAKERS["reference_ranking"]("all", 2, 500).set_index("algorithm")
    assert table.loc["ref:opl", "ratio"] == pytest.approx(raw.ranking()["ratio"].item())
    assert table["ratio"].is_monotonic_increasing and len(table) == 2
    table = post.MAKERS["reference_ratios"](["ref:opl", "BIPOP-CMA-ES"]).set_index("algorithm")
    ours = table.loc["ref:opl"]
    assert ours[["start", "budget", "instances", "solved"]].tolist() == ["uniform", 500, 2, 1]
    assert ours["ratio"] == pytest.approx(8.53, abs=0.01)
    assert ours["within"] == pytest.approx(raw.ranking()["ratio"].item())
    assert table.loc["BIPOP-CMA-ES", "within_budget"] == 500
    line = post.MAKERS["ecdf"](["ref:opl"], 2, 100).axes[0].lines[0]
    assert line.get_ydata()[-1] == pytest.approx(100 * (raw.ert()["ert"] <= 200).mean())


def test_a_uniform_start_replaces_the_origin_and_never_the_reverse(post, make_reference):
    def run(start, budget):
        shutil.rmtree("out", ignore_errors=True)
        small = {"functions": 101, "dimensions": 2, "instances": 1, "output": "out"}
        benchmark.run(["cma"], start=start, budget=budget, **small)
        return make_reference("out")

    run("origin", 20)
    assert "It had start origin" in run("uniform", 10)
    assert "Kept" in run("origin", 30) and "Kept" in run("uniform", 5)
    assert references.load(reference_names.file_of("cma", 2))["budget"] == 20
    assert "Wrote" in make_reference("out", "--force")


def test_a_reference_with_two_starts_is_tabulated_whole(post, make_reference):
    for n, start, budget in (2, "uniform", 20), (3, "origin", 10):
        small = {"functions": 101, "dimensions": n, "instances": 1, "output": start}
        benchmark.run(["cma"], start=start, budget=budget, **small)
        make_reference(start)
    table = post.MAKERS["reference_ratios"](["ref:cma", "best2009"]).dropna(subset="start")
    found = table[["algorithm", "dimension", "within_budget"]].to_numpy().tolist()
    assert found == [["ref:cma", 2, 20], ["ref:cma (origin)", 3, 10]]


def test_the_table_and_the_picture_of_real_problems(post):
    small = {"suite": "real", "instances": "1-3", "evaluations": 30, "output": "out"}
    benchmark.run(["cma"], functions="pig,influenza", **small)
    results = benchmark.run(["random"], functions="influenza", **small)
    post.main(["real", "--results", "out", "-o", "real.csv"])
    table = pd.read_csv("real.csv").query("group == 'all'")
    assert table[["problems", "seeds"]].to_numpy().tolist() == [[2, 3], [1, 3], [1, 3]]
    gaps = results.trials().query("algorithm == 'cma' and function == 'pig'")["gap"]
    assert table["pig"].tolist() == pytest.approx(
        [gaps.median(), np.nan, np.nan], 1e-3, nan_ok=True
    )
    for absent, rows in ((), table[1:]), (["random"], table[:1]):
        (axis,) = post.MAKERS["scores"](results, absent).axes
        drawn = np.array([line.get_xdata() for line in axis.lines])
        assert drawn == pytest.approx(rows[["low", "score", "high"]].to_numpy(), 1e-3)


def test_ars_bound_lies_below_the_measured_efficiency(capsys):
    runpy.run_path(str(ROOT / "runners" / "studies" / "ar_efficiency.py"))["main"]("figure.png")
    held, tried = re.findall(r"holds at (\d+) of (\d+)", capsys.readouterr().out)[-1]
    assert held == tried and Path("figure.png").exists()


def test_the_quantum_circuit_comes_near_its_ground_state(capsys):
    exact, ground = runpy.run_path(str(ROOT / "runners" / "examples" / "quantum_circuit.py"))[
        "main"
    ]()
    assert (
        ground == pytest.approx(-4.758770, abs=1e-6) and 0 <= exact - ground < 0.04
    )  # the circuit can come within 0.025
