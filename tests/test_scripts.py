"""The makers in post/ on tiny studies, their manifest, and the scripts in runners/."""

import importlib
import re
import runpy
import shutil
import sys
import tomllib
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import ROOT, shared

from bbob_noisy_es import benchmark
from bbob_noisy_es.experiment import runner
from bbob_noisy_es.report.data import reference_names, references


@pytest.fixture
def post(monkeypatch, in_process):
    monkeypatch.syspath_prepend(ROOT / "post")
    build = importlib.import_module("build")
    yield build
    for cached in (build.blocks._all_methods, build.blocks.leaderboard, build.blocks._ranked):
        cached.cache_clear()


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
        assert (ROOT / item.get("output", item.get("page"))).exists() and item[
            "maker"
        ] in post.MAKERS, name
        if "study" in item and Path(item["study"]).stem not in ("real", "small-budget"):  # peers
            assert benchmark.plan(ROOT / item["study"], item.get("settings", {})).entries
        assert (ROOT / item.get("study", ".")).exists()
    pictures = {path.relative_to(ROOT).as_posix() for path in ROOT.glob("docs/**/*.png")}
    assert pictures <= {item.get("output") for item in post.MANIFEST.values()}


def test_each_page_shows_what_its_command_builds(post):
    for page in ROOT / "README.md", *ROOT.glob("docs/**/*.md"):
        name, text = page.relative_to(ROOT).as_posix(), page.read_text(encoding="utf-8")
        items = [key for key in post.items_of(name, False) if "output" not in post.MANIFEST[key]]
        assert set(re.findall(r"<!-- (?!end )(\S+) -->", text)) == set(items)
        for item in items:
            post.main([item, "-o", "page.md"])
            assert Path("page.md").read_text(encoding="utf-8") == text, f"post/build.py {name}"
            for table in post.MANIFEST[item].get("tables", ()):
                # So --run makes it before it is read.
                has_study = "study" in post.MANIFEST.get(table, ())
                assert not has_study or table in post.items_of(name, True)
                order = list(post.MANIFEST)
                assert table not in order[order.index(item) :]
        assert "papers/" not in name or f"`python post/build.py {name}" in text
        for command in re.findall(r"python post/build\.py ([^`\n]*)", text):
            assert set(command.split()) <= {*post.MANIFEST, *post.PAGES, "--run"}, name


MANIFEST = tomllib.loads((ROOT / "post/manifest.toml").read_text(encoding="utf-8"))
PAPERS_MAKERS = ("errors", "successes", "shares")


@pytest.mark.parametrize("name", [k for k, v in MANIFEST.items() if v["maker"] in PAPERS_MAKERS])
def test_a_stored_table_is_of_its_study_and_has_its_makers_layout(post, monkeypatch, name):
    item, stored = MANIFEST[name], pd.read_csv(ROOT / MANIFEST[name]["output"])
    study = benchmark.plan(ROOT / item["study"], item.get("settings", {}))
    keys = stored.filter(["algorithm", "function", "noise", "dimension"]).columns
    planned = Counter(
        tuple((t.case._asdict() | {"algorithm": t.entry.label})[key] for key in keys)
        for t in runner.planned_trials(study, (1, 1))
    )
    assert dict(zip(map(tuple, stored[keys].values), stored["runs"], strict=True)) == planned
    first = {f"{key}s".replace("noises", "noise"): stored[key].tolist()[:1] for key in keys[1:]}
    small = item.get("settings", {}) | first | {"instances": 1, "evaluations": 500}
    monkeypatch.setitem(post.MANIFEST[name], "settings", small)
    post.main([name, "--run", "--results", "out", "-o", "table.csv"])
    made = pd.read_csv("table.csv")
    assert list(made) == list(stored) and set(made["algorithm"]) == set(stored["algorithm"])


def test_a_study_runs_only_when_asked(post, capsys):
    with pytest.raises(SystemExit):
        post.main(["ar-others", "--results", "out"])
    assert "--run makes it" in capsys.readouterr().err
    assert post.items_of("docs/papers/ra.md", False) == ["ra-shares"]


def test_the_published_medians_of_rb_pem():
    keys = ["function", "dimension", "algorithm"]
    medians = pd.read_csv(shared("archive/rb-pem.csv")).groupby(keys)["error"].median()
    quoted = pd.read_csv(ROOT / "post/tables/rb-pem-published.csv").set_index(keys)["error"]
    assert quoted.to_dict() == pytest.approx(medians.to_dict(), rel=1e-3)


def test_errors_relative_to_a_rivals(post):
    errors = {"R": [1, 1, 2], "auto": [0.01, 8, 4]}
    rows = [(f, k, 1, error) for k in errors for f, error in enumerate(errors[k])]
    table = pd.DataFrame(rows, columns=["function", "algorithm", "revision", "error"])
    text = post.MAKERS["relative_errors"](table.assign(dimension=20), "R")
    assert text.splitlines()[2:] == ["| `auto@1` | 2.00 (1) |"]


def test_a_share_counts_the_lows_between_the_moments_of_the_answers(post):
    results = tiny(algorithms=["fixed-rate"], noise="additive:10", evaluations=30_000)
    sampled = results.answers()["error"].min()
    shares = post.MAKERS["shares"](results, 1, 0.9 * sampled)["share"]
    assert shares.item() > 0


def test_the_papers_makers(post):
    results = tiny(algorithms=["cma", "lra"], target=1e-3, trace=True)
    trials = results.trials().query("algorithm == 'cma'")
    row = post.MAKERS["successes"](results).set_index("algorithm").loc["cma"]
    assert (row["success_rate"], row["SP1"]) == (1, pytest.approx(trials["evaluations"].mean()))
    # `cma` meets the targets 1e3, 1 and 1e-3, and misses 1e-6.
    assert trials["error"].min() > 1e-6
    shares = post.MAKERS["shares"](results, 4, 1e3, 1e-6).set_index("algorithm")["share"]
    assert shares["cma"] == 0.75
    (axis,) = post.MAKERS["progress"](results, since=10).axes
    assert axis.get_xlim()[0] == 10
    assert axis.lines[0].get_ydata()[-1] == trials["error"].median()
    one = results.select("lra", instances=1)
    lines = post.MAKERS["rates"](one).axes[0].lines
    assert list(lines[1].get_ydata()) == one.traces()["eta_covariance"].tolist()


def test_the_rank_sum_test_of_the_papers(post):
    results = tiny(algorithms=["cma", "random"], instances="1-5")
    for subject, verdicts in ("cma", ["itself", "better"]), ("random", ["worse", "itself"]):
        assert post.MAKERS["errors"](results, subject)["subject_is"].tolist() == verdicts
    table = post.MAKERS["errors"](results.select(instances="1-2"), "cma")
    assert table["subject_is"].tolist() == ["itself", "level"]
    assert table["error"][0] == results.select("cma", instances="1-2").trials()["error"].median()


def test_the_picture_of_auto(post):
    error = post.MAKERS["two_runs"](**post.MANIFEST["auto-picture"]["options"]).axes[2]
    cma, auto = (line.get_ydata()[-1] for line in error.lines)
    assert auto < cma / 3


def test_the_tables_and_the_picture_of_references(post, make_reference):
    small = {"functions": "101-103,125", "dimensions": 2, "instances": "1-3", "output": "out"}
    results = benchmark.run(["cma", "uh"], budget=100, **small)
    make_reference("out")
    cut = results.select(budget=50).ranking().set_index("algorithm")["area"]
    text = post.MAKERS["areas"](50)
    assert f"| `cma` | {cut['cma']:.1f} |" in text and f"| `uh` | {cut['uh']:.1f}† |" in text
    assert "†" not in post.MAKERS["areas"](100)
    whole, fair = (results.select("cma", f).ranking().iloc[0] for f in (None, "101-103"))
    lines = post.MAKERS["against_archive"]("cma").splitlines()[3:6]
    for line, ratio in zip(lines, (whole.ratio, whole.later_ratio, fair.later_ratio), strict=True):
        assert f"| {ratio:.2f} (" in line
    line = post.MAKERS["ecdf"](2, 100).axes[0].lines[0]
    drawn = results.select(line.get_label()).figure().axes[0].lines[0]
    assert line.get_ydata().tolist() == drawn.get_ydata().tolist()


def test_the_archives_leaders_show_in_every_dimension_that_they_ran(post, make_reference):
    benchmark.run(["cma"], functions=101, dimensions=40, instances="1-3", budget=5, output="out")
    make_reference("out")
    *_, without, leader = post.MAKERS["against_archive"]("cma", brief=True).splitlines()
    assert (without, leader) == ("| IPOPsaACM |  |", "| IPOP-ACTCMA-ES | 1.00 |")


def test_a_uniform_start_replaces_the_origin_and_never_the_reverse(post, make_reference):
    def run(start):
        shutil.rmtree("out", ignore_errors=True)
        small = {"functions": 101, "dimensions": 2, "instances": 1, "output": "out"}
        benchmark.run(["cma"], start=start, budget=10, **small)
        return make_reference("out")

    assert "Wrote" in run("origin") and "Wrote" in run("uniform") and "Kept" in run("origin")
    assert references.read("cma")[0].settings["start"] == "uniform"
    assert "Wrote" in make_reference("out", "--force")


def test_the_table_of_real_problems(post):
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
