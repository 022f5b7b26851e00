"""The workbench: studies from Python, tidy tables, sweeps, answers, and what goes into a paper."""

import functools
import re
import tarfile
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, STORED, trial_files

from bbob_noisy_es import Strategy, benchmark

SMALL = {"functions": 101, "dimensions": 2, "instances": "1-3", "budget": 100, "output": "out"}
ODD = "a_b 50% & [α] <i>|$x$"  # noqa: RUF001


@pytest.fixture
def swept(in_process):
    sweep = {"alpha": np.array([1.0, 2.0]), "popsize": [6, 8]}
    entries = [{"name": "lra", "sweep": sweep}, {"name": "cma", "label": ODD}]
    return benchmark.run(entries, trace=True, **SMALL)


def test_a_sweep_is_a_grid_and_each_table_has_its_columns(swept):
    for table in (
        swept.ranking,
        swept.trials,
        swept.ert,
        swept.hits,
        swept.answers,
        swept.pairwise,
    ):
        frame = table().set_index("algorithm")
        assert set(frame.loc[["lra alpha=2 popsize=6"], "alpha"]) == {2.0} and "popsize" in frame
    traces = swept.select("lra").traces()
    assert (traces["swept_popsize"] == traces["popsize"]).all() and len({*traces["algorithm"]}) == 4
    assert len(swept.figure("sweep").axes[0].lines) == 2 and len(swept.pairwise()) == 10
    assert "<table" in swept._repr_html_() and "<i>" not in swept._repr_html_()


def test_the_hits_give_the_erts(swept):
    part = swept.select([ODD], functions="gaussian", instances=[1, 2])
    hits, trials = part.hits().query("target == 1"), part.trials()
    assert (
        len(trials) == 2
        and part.ert().query("target == 1")["ert"].item() == hits["evaluations"].mean()
    )
    with pytest.raises(ValueError, match="no trial is left"):
        swept.select(dimensions=5)


def test_names_stay_text_in_markdown_and_latex(swept, cli):
    markdown = cli("summary out --markdown -d 2 -a", [ODD], "lra").out
    assert r"| a\_b 50% \& \[α\] \<i\>\|\$x\$ |" in markdown and markdown.count("**") == 2  # noqa: RUF001
    text = cli("summary out --latex").out.replace(r"\hspace{0pt}", "")
    assert r"a\_b 50\% \& [$\alpha$]" in text and text.count(r"\textbf") == 1
    assert "the seed was 1" in text and "started uniformly" in text and "coco-experiment 2" in text


def test_a_solver_that_recommends_a_corner_has_a_good_ert_and_a_bad_answer(in_process):
    def solve(problem, budget, seed, corner=False):
        from scipy.optimize import minimize

        problem.recommend(problem.upper_bounds) if corner else None
        minimize(problem, problem.initial_solution, method="Nelder-Mead", tol=1e-12)

    entries = [{"name": solve, "label": "corner", "corner": True}, solve]
    ranking = benchmark.run(entries, **SMALL | {"budget": 200}).ranking().set_index("algorithm")
    assert (ranking["solved"] == 1).all() and ranking["ratio"].max() < 2 * ranking["ratio"].min()
    assert ranking["answer_share"]["corner"] <= 1 / 8 and ranking["answer_share"]["solve"] > 1 / 2


@pytest.mark.parametrize("suite", [{"functions": "102,115,130"}, {"suite": "bbob", "functions": 8}])
def test_the_error_of_an_answer_is_that_which_cocoex_logs(suite, in_process):
    trials = benchmark.run(
        lambda p, b, s: p([1, 2]) and [1, 2], **SMALL | suite | {"budget": 1}
    ).trials()
    assert trials["answer_error"].tolist() == pytest.approx(trials["error"].tolist(), rel=1e-7)


def test_a_strategy_records_its_own_statistic(in_process, cli):
    class Mine(Strategy):
        def adapt(self, step):
            self.record(twice=2 * self.countiter)
            return step

    traces = benchmark.run([Mine], trace=True, **SMALL).select(instances=1).traces()
    assert traces["twice"].tolist()[:3] == [2, 4, 6] and traces["error"].iloc[-1] < 1e-3
    cli("plot out traces -o traces.pdf")
    assert Path("traces.pdf").read_bytes().startswith(b"%PDF")


def made(source, **values):
    """As a notebook's cell would."""
    names = {"__name__": "__main__", "np": np, "Strategy": Strategy} | values
    exec(source, names)
    return names["entry"]


@pytest.mark.parametrize(
    "source",
    [
        "def helper(): return SHIFT * 1\ndef entry(p, b, s):\n    p([helper()[0], s % 3])",
        "class Base(Strategy):\n    def adapt(self, step):\n"
        "        step.shift *= SHIFT[0] * 1; return step\nclass entry(Base): pass",
    ],
)
def test_code_from_a_notebook_is_resumed_until_it_changes(source, in_process):
    shift = np.array([0.5])
    benchmark.run([made(source, SHIFT=shift)], **SMALL | {"instances": 1})
    commented = "# moved down\n\n" + source.replace("):\n    p(", "):\n    '''Words.'''\n    p(")
    assert len(benchmark.run([made(commented, SHIFT=shift)], **SMALL).trials()) == 3
    for entry in (made(source, SHIFT=2 * shift), made(source.replace("* 1", "* 2"), SHIFT=shift)):
        assert len(benchmark.run([entry], **SMALL | {"instances": 1}).trials()) == 1
    benchmark.run(study="out", output="again")
    assert trial_files("again") == trial_files("out")


def test_a_partial_and_problems_from_python(in_process):
    solve = made("def entry(p, b, s, x): return [x]")
    problem = benchmark.Problem("line", lambda x, seed: x[0], [4], (0, 4), 9, mean=sum, best=0)
    results = benchmark.run([functools.partial(solve, x=1)], suite=[problem], instances=1)
    assert results.trials()["gap"].item() == 25 and results.answers()["error"].iloc[-1] == 1


def test_the_place_in_the_archive_needs_no_network():
    results = benchmark.load("ref:ipop", ["IPOPsaACM", "bipop-cma-es"])
    results = results.select(dimensions=5, budget=1e6)
    ranking = results.ranking().set_index("algorithm")
    assert ranking["ratio"].round(2).tolist() == [2.15, 1.64, 2.26]
    assert ranking.loc["ref:ipop", ["place_all", "of_all"]].tolist() == [3, 46]
    assert re.search(r"ref:ipop .* 2\.15\* +3rd of 46\nIPOPsaACM +30 +1\.64\n", results.summary())


def test_an_export_has_a_name_an_author_and_a_description(cli):
    flags = ["--name", "cma.target", "--author", "Ada", "--description", "Two\nlines"]
    assert (
        "cma.target is called cma-target"
        in cli("export -a opl -o .", STORED / "results-1", flags).err
    )
    with tarfile.open("cma-target.tgz") as tar:
        assert b"Author: Ada\n\nTwo\nlines" in tar.extractfile("cma-target/README.txt").read()
    assert len(benchmark.load("cma-target.tgz").trials()) == 4


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"dimension": 2}, "Did you mean 'dimensions'"),
        ({"algorithms": [{"name": "lra", "sweep": {"alpha": 1}}]}, "a list of values"),
        ({"algorithms": [{"name": "lra", "sweep": {"alpha": [1, -1]}}]}, "'lra alpha=-1': alpha"),
        ({"algorithms": [{"name": "lra", "sweep": {"a": range(99), "b": range(99)}}]}, "limit"),
    ],
)
def test_bad_settings_are_refused(settings, words):
    with pytest.raises(ValueError, match=words):
        benchmark.run(**{"algorithms": "lra"} | settings)


def test_the_tutorial_runs_in_a_jupyter_kernel_on_two_workers():
    from jupyter_client.manager import run_kernel

    page = (ROOT / "docs" / "workbench.md").read_text(encoding="utf-8")
    cells = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert len([line for cell in cells for line in cell.splitlines()]) < 40
    with run_kernel(extra_arguments=["--HistoryManager.enabled=False"]) as kernel:
        for cell in cells:
            reply = kernel.execute_interactive(cell, timeout=200)["content"]
            assert reply["status"] == "ok", reply["evalue"]
    assert Path("table.tex").read_text().count("Averaging growth=") >= 3
    assert "IPOPsaACM" in Path("table.tex").read_text()
    assert Path("sweep.pdf").read_bytes().startswith(b"%PDF")


def returns(problem, budget, seed, x=0.0):
    return np.array([x])


def level(x, seed=None):
    return x[0]


def test_a_sweep_may_have_both_signs_and_a_line_joins_only_like_entries(in_process):
    problem = benchmark.Problem("p", level, [9], (-9, 9), 10, mean=level)
    entries = [{"name": returns, "sweep": {"x": [-1, 1]}}]
    found = benchmark.run(entries, suite=[problem], instances=1, output="own").trials()
    assert dict(zip(found["x"], found["value"], strict=True)) == {-1: -1, 1: 1}
    entries = [
        {"name": "lra", "sweep": {"alpha": [1, 2]}},
        {"name": "lra", "gamma": 0.5, "sweep": {"alpha": [3]}},
    ]
    lines = benchmark.run(entries, **SMALL).figure("sweep").axes[0].lines
    assert {line.get_label(): len(line.get_xdata()) for line in lines} == {
        "lra gamma=0.1": 2,
        "lra gamma=0.5": 1,
    }


def test_a_verdict_never_contradicts_the_scores_of_unequal_trials(in_process):
    def late(problem, budget, seed):
        return np.array([3.0 if problem.id_instance <= 6 else 0.1])

    study = {"suite": [benchmark.Problem("p", level, [9], (0, 9), 10, mean=level, best=0)]}
    benchmark.run([late], instances="1-15", output="out", **study)
    found = benchmark.run([{"name": returns, "x": 1}], instances="1-6", output="out", **study)
    assert found.ranking()["algorithm"][0] == "late" and not found.pairwise()["clear"].any()


def test_gaps_and_errors_of_own_problems_at_their_edges(in_process):
    def run(folder, x, **keywords):
        problem = benchmark.Problem("p", keywords["mean"], [0], (-9, 9), 10, **keywords)
        entries = [{"name": returns, "sweep": {"x": x}}]
        found = benchmark.run(entries, suite=[problem], instances=1, output=folder)
        errors = found.answers().groupby("x")["error"].last()
        return found.trials().sort_values("x")["gap"].tolist(), errors.tolist()

    def above_1(x, seed=None):
        return x[0], [1 - x[0]]

    with pytest.raises(ValueError, match="best must be the lowest mean"):
        run("a", [1], mean=level, best=5)
    assert run("b", [0, 2], mean=level)[1] == [0, 2]
    gaps, errors = run("c", [0, 4], mean=above_1, best=1, noisy_constraints=1)
    assert gaps == pytest.approx([100, 75]) and errors == [np.inf, 3]


def test_the_setup_gives_no_reference_our_seed(in_process):
    benchmark.run(["cma"], seed=7, start="origin", **SMALL)
    results = benchmark.load("out", compare=["ref:auto"])
    assert "seed was 7" in results.setup() and re.search(
        r"\. ref:auto\S* ran else", results.setup()
    )
    assert "seed was 7" not in results.select("ref:auto").setup()


def test_entries_that_share_no_function_still_get_a_report(in_process):
    benchmark.run([{"name": "lra", "sweep": {"alpha": [1, 2]}}], **SMALL)
    results = benchmark.run(["cma"], **SMALL | {"functions": 102})
    assert results.report(front_page=True).exists() and results.pairwise()["p"].empty
    assert "run by cma" in results.summary() and len(results.figure("functions").axes) == 2
