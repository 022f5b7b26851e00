"""The area, the control, and that a summary shows only what is fair."""

import json
import math
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import STORED

from bbob_noisy_es import benchmark
from bbob_noisy_es.problems import SUITES
from bbob_noisy_es.report.coco_trials import CocoTrials
from bbob_noisy_es.report.data.ert import Data, with_hits

RAW = STORED / "results-1"


def made_up(label, costs, budget=10_000, size=8, **keywords):
    """On each function in 2-D, its trials reach all targets at once, at about that cost."""
    records = {
        (function, 2): [
            {"instance": i, "evaluations": min(cost + i, budget)}
            | with_hits([cost + i] * 51 * (cost + i <= budget))
            for i in range(1, size + 1)
        ]
        for function, cost in costs.items()
    }
    return Data(label, records, budgets={2: budget}, **keywords)


def results_of(own, compared=()):
    return benchmark.Results(CocoTrials(None, own, list(compared)))


def test_the_area_is_that_of_the_dat_files():
    targets, budget = np.logspace(2, -8, 51), 1000

    def area(file):
        evaluations, precisions = np.loadtxt(file, comments="%", usecols=(0, 2), ndmin=2).T
        times = [evaluations[precisions <= target].min(initial=budget) for target in targets]
        return 100 * np.mean(1 - np.log(times) / np.log(budget))

    results = benchmark.load(RAW)
    for row in results.ranking().itertuples():
        folder = RAW / results.source.entries[row.algorithm]["folder"]
        by_function = [[*map(area, folder.glob(f"f{f}_*/*.dat"))] for f in (101, 108)]
        assert row.area == pytest.approx(np.mean(by_function), rel=1e-12) and row.area > 5
    curve = results.figure().axes[0].lines[0].get_ydata()
    assert curve.mean() == pytest.approx(results.ranking()["area"][0], abs=0.5)


def test_the_interval_is_students_and_all_trials_count():
    few, many = (made_up(k, {101: 0}, 100, size) for k, size in (("few", 3), ("many", 15)))
    ranking = results_of([few], [many]).ranking().set_index("algorithm")
    areas = 100 * (1 - np.log([1, 2, 3]) / math.log(100))
    half = 4.3027 * areas.std(ddof=1) / math.sqrt(3)
    assert ranking.loc["few", "area_low"] == pytest.approx(areas.mean() - half, abs=1e-3)
    assert ranking.loc["few", "area_high"] == 100 and ranking["trials"].tolist() == [3, 15]
    assert ranking["ratio"].nunique() == 1  # fewer trials would flatter it


def test_a_control_marks_each_algorithm_overall_per_noise_and_per_function():
    usual = dict.fromkeys(range(101, 107), 300)
    sets = [
        made_up("mixed", usual | {101: 30, 104: 30, 103: 600}),
        made_up("same", usual),
        made_up("slow", dict.fromkeys(usual, 900)),
        made_up("Control", usual),
    ]
    results = results_of(sets)
    ranking = results.ranking(against="control").set_index("algorithm")["verdict"].to_dict()
    assert ranking == {"mixed": "better", "same": "level", "Control": "control", "slow": "worse"}
    marks = results.per_function("Control").query("algorithm == 'mixed'")["verdict"].tolist()
    assert marks == ["better", "level", "worse", "better", "level", "level"]
    text = results.summary(against="Control")
    assert re.search(r"mixed +\S+ \+ +\S+ to \S+ +\S+ \+ +\S+ = +\S+ - +2/3/1", text)
    assert "Against Control: mixed is better; same is level; slow is worse." in text
    assert "verdict" not in results.ranking()
    pairs = results.pairwise().set_index(["algorithm", "other"])
    assert pairs["clear"].sum() == 5 and not pairs["clear"]["same", "Control"]


def test_a_function_with_too_few_trials_for_any_verdict_has_no_mark():
    costs = dict.fromkeys(range(101, 107), 10)
    sets = [made_up("fast", costs, size=3), made_up("slow", dict.fromkeys(costs, 5000), size=3)]
    text = results_of(sets).summary(against="slow", per_function=True)
    assert (
        "fast is better" in text
        and "+/=/-" not in text
        and re.search(r"f101 +[\d.]+ +[\d.]+\n", text)
    )


def test_without_a_control_the_verdict_is_about_the_own_entries():
    first, second, best = (made_up(k, {101: c}) for k, c in (("a", 100), ("b", 200), ("ref", 10)))
    text = results_of([second, first], [best]).summary()
    assert text.splitlines()[2].startswith("ref ") and "a is clearly better than b (" in text
    assert "better than" not in results_of([first], [best]).summary()


def test_a_p_value_that_the_resamples_cannot_resolve_is_given_as_a_bound():
    sets = [made_up(f"a{k}", dict.fromkeys((101, 102), 20 * k), size=15) for k in range(1, 7)]
    assert "(p < 0.003, corrected for 15 pairs)" in results_of(sets).summary()


def test_selecting_algorithms_keeps_what_is_compared(cli, refused):
    def labels(*words):
        found = json.loads(cli("summary --json", RAW, "-a opl", *words).out)
        return {row["algorithm"]: row.get("verdict") for row in found["ranking"]}

    best = benchmark.load("ref:auto").source.own[0]  # with its revision, if that is an earlier one
    assert labels("--compare ref:auto BIPOP-CMA-ES").keys() == {"opl", best, "BIPOP-CMA-ES"}
    assert labels("--against ref:auto") == {best: "control", "opl": "worse"}
    assert "Did you mean 'opl'" in refused("summary --against olp", RAW)
    assert "no area" in refused("summary --against best2009", RAW, "--compare best2009")
    assert "unknown control" in refused("run -a cma -f 101 -d 2 --against lra -o out")
    assert not Path("out").exists()


def test_a_shorter_run_gets_no_area_and_a_budget_cuts_the_longer():
    results = results_of(
        [made_up("long", {101: 5, 102: 500})], [made_up("short", {101: 9, 102: 500}, 100)]
    )
    assert results.ranking()["area_budget"].tolist() == [100, 100]
    cut = results.select(budget=5).select("long")
    assert cut.hits().query("target == 1")["evaluations"].tolist()[4:6] == [10, math.inf]
    assert results.select(budget=51).ranking()["algorithm"].tolist() == ["long"]
    with pytest.raises(ValueError, match="no trial is left"):
        results.select(budget=5001)
    folder = benchmark.load(RAW).source
    found = benchmark.Results(
        CocoTrials(folder.folder, folder.sets, [made_up("short", {101: 9, 108: 500}, 100)])
    )
    short = found.ranking().iloc[-1]
    assert short["algorithm"] == "short" and short[["area", "solved"]].isna().all()
    assert "short had 100 evaluations in 2-D, not 1,000. That gives no area" in found.summary()


def test_areas_within_unlike_budgets_are_not_drawn_against_the_dimension():
    (lra,) = benchmark.load("ref:lra").select(functions=101, dimensions="5,20").source.sets
    results = results_of([lra.fitting(lambda n: 1e5 * n if n == 5 else 1e4 * n)])
    with pytest.raises(ValueError, match="no figure of the scaling"):
        results.figure("scaling")
    (line,) = results.select(budget=1e4).figure("scaling").axes[0].lines
    assert line.get_ydata().tolist() == results.select(budget=1e4).ranking()["area"].tolist()


def test_each_noise_is_ranked_apart():
    def under(noise, label, cost):
        return made_up(label, {1: cost}, suite=SUITES["bbob"], settings={"noise": noise})

    costs = {"cauchy:1": {"a": 10, "b": 100}, "cauchy:2": {"a": 900, "b": 100}}
    results = results_of([under(n, k, c) for n, own in costs.items() for k, c in own.items()])
    assert results.ranking(against="b")[["noise", "algorithm", "verdict"]].values.tolist() == [
        ["cauchy:1", "a", "better"],
        ["cauchy:1", "b", "control"],
        ["cauchy:2", "b", "control"],
        ["cauchy:2", "a", "worse"],
    ]
    for table in (
        results.trials,
        results.ert,
        results.hits,
        results.pairwise,
        results.per_function,
    ):
        assert set(table()["noise"]) == set(costs)


def test_total_failure_has_no_place_no_ratio_and_no_interval_beyond_the_cap(in_process):
    study = {"functions": "111,117", "dimensions": 20, "instances": "1-3", "budget": 5}
    benchmark.run(["random"], output="out", **study)
    results = benchmark.load("out", ["IPOPsaACM"])
    ours, text = results.ranking().iloc[0], results.summary()
    assert (ours["area"], ours["place_all"]) == (0, None) and ours["high"] == ours["ratio"] == 1
    assert " of 46" not in text and "1.00" not in text and text.count("missed") == 2
    page = results.report(front_page=True).read_text(encoding="utf-8")
    assert "<td>missed</td>" in page and "<td>1.00" not in page


def test_a_ratio_is_marked_where_both_missed_and_stays_below_its_cap():
    results = benchmark.load("ref:lra", ["IPOPsaACM"]).select(None, "101,108", 5, "1-3", 1000)
    assert re.search(r"ref:lra .* \d\.\d\d\*\n", results.summary())
    assert "*" not in results.select(functions=101).summary()
    for function in (101, 108):
        one = results.select(functions=function)
        best = benchmark.load("best2009").select(functions=function, dimensions=5).ert()["ert"][:7]
        most = np.exp(np.log(5000 / best.clip(upper=5000)).mean())
        assert one.ranking()["ratio"][0] <= one.ranking()["high"][0] <= most * (1 + 1e-9)


def test_a_table_of_erts_has_no_count_of_solved_functions_at_a_short_budget():
    whole = benchmark.load("ref:ipop", ["IPOP-CMA-ES"]).select(dimensions=5, budget=1e6)
    short = whole.select(budget=1e4)
    ours, theirs = short.ranking()["solved"]
    assert ours == short.trials().query("error <= 1e-8")["function"].nunique() > 20
    assert math.isnan(theirs) and whole.ranking()["solved"].notna().all()
    assert whole.select(instances="1-5").ranking()["place_all"].isna().all()


def test_a_summary_like_the_quickstarts_is_narrow_and_short():
    own = benchmark.load("ref:bipop,ref:cma,ref:lra").select(None, None, 5, "1-3", 1000)
    lines = (
        results_of(own.source.sets, benchmark.load("ref:ipop").source.sets).summary().splitlines()
    )
    assert max(map(len, lines)) <= 100 and len(lines) == 1 + 4 + 3


def test_latex_is_tables_with_captions_that_fit_a_column():
    labels = ["BIPOP-CMA-ES", "Averaging growth=1.02 popsize=200", "a_b 50% & [α] <Σ>|$x$", *"wxyz"]  # noqa: RUF001
    sets = [made_up(k, {101: 9 * i, 102: 99}, 2 * 10**6, 15) for i, k in enumerate(labels)]
    results = results_of(sets, benchmark.load("IPOPsaACM").source.sets)
    text = "".join(results.summary("latex", against="w", per_function=p) for p in (False, True))
    outside = re.sub(r"(?s)\\begin{table}.*?\\end{table}", "", text).splitlines()
    assert text.count(r"\caption") == 3 and all(line[:1] in "%" for line in outside)
    assert re.search(r"\nf101 & \\textbf{[\d.]+}\\,\$\+\$ &", text)
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    head = r"\documentclass{article}\usepackage{booktabs}\textwidth=241pt\begin{document}"
    Path("paper.tex").write_text("\n".join((head, text, r"\end{document}")), encoding="utf-8")
    log = subprocess.check_output(["pdflatex", "-halt-on-error", "paper.tex"], text=True)
    assert r"Overfull \hbox" not in log
