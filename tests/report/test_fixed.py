"""Gaps, scores and the page for a fixed budget, on trials whose gaps are chosen here."""

import csv
import html
import json
import math
import re
import shutil
from pathlib import Path

import pytest
from support import STORED

from bbob_noisy_es import benchmark
from bbob_noisy_es.problems import real

ODD = "=<b>$x_{$ & é"
EASY, HARD, KEPT = "MM1-1", "SAN-1", "HOTEL-1"  # the last is for reporting
GAPS = {
    "good": {EASY: [-2, -1, 5], HARD: [2, 3, 4], KEPT: [14, 15, 16]},
    ODD: {EASY: [6, 7, 8], HARD: [100, 101, 150], KEPT: [25, 26, None]},
    "narrow": {EASY: [1, 1, 1]},
    "good (paired)": {EASY: [0, 0, 0], HARD: [3, 3]},
}


def value(gap):
    return None if gap is None else -50 + 2 * gap


@pytest.fixture
def folder(monkeypatch):
    """Every problem starts at 150 and has -50 as its best. A value's error is 1% of that gap."""
    monkeypatch.setattr(real, "best_known", lambda name: real.BestKnown(-50, 150, (), "by hand"))
    entries = {}
    for number, (label, problems) in enumerate(GAPS.items()):
        entries[f"s{number}"] = {"label": label, "name": "x", "paired": "paired" in label}
        for problem, gaps in problems.items():
            for instance, gap in enumerate(gaps, 1):
                add_trial(Path("out", f"s{number}"), problem, instance, gap)
    conditions = dict.fromkeys(("budget", "evaluations", "target")) | {"suite": "real", "seed": 1}
    manifest = {"format": 1, "conditions": conditions, "algorithms": entries}
    Path("out/experiment.json").write_text(json.dumps(manifest | {"plans": [], "versions": []}))
    return Path("out")


def add_trial(entry, problem, instance, gap):
    name, failure = f"{problem}_i{instance:03}", "KeyError: <x>" if gap in (100, None) else None
    rough = [[0, 155], [50, value(50) + 7], [100, None if gap is None else value(gap) + 7]]
    record = {"function": problem, "dimension": 2, "instance": instance, "evaluations": 100}
    record |= {"noise": None, "x": [0, 0]}
    record |= {"budget": 100, "stop": "budget", "value": value(gap), "value_error": 2}
    record |= {"judged_by": "start" if failure else "returned", "failure": failure, "curve": rough}
    (entry / name).mkdir(parents=True)
    (entry / name / "trial.json").write_text(json.dumps(record))
    with (entry / "timing.jsonl").open("a") as file:
        print(json.dumps({"trial": name, "solver_seconds": 0.2, "total_seconds": 1}), file=file)


def scores(found, title):
    return {row["algorithm"]: row["score"] for row in found["ranking"] if row["ranking"] == title}


def test_scores_by_hand_on_the_problems_that_solvers_share(folder, cli):
    found = json.loads(cli("summary --json", folder).out)
    # A median of -1 counts as 0. The run without a value counts as the worst, so 26 is the median.
    wide = {"good": (1 * 4 * 16) ** (1 / 3) - 1, ODD: (8 * 102 * 27) ** (1 / 3) - 1}
    for title, expected in {
        "Unpaired, all 3 problems": wide,
        "Unpaired, the 1 problem run by narrow": {"good": 0, "narrow": 1, ODD: 7},
        "Unpaired, all 2 tuning problems": {"good": 1, ODD: math.sqrt(8 * 102) - 1},
        "Unpaired, 1 reporting problem": {"good": 15, ODD: 26},
        "Paired, all 2 problems": {"good (paired)": 1},
    }.items():
        assert scores(found, title) == pytest.approx(expected)
        assert list(scores(found, title)) == list(expected)
    intervals = {(r["ranking"], r["algorithm"]): r["score_interval"] for r in found["ranking"]}
    # Each end of three runs is the median of 26% of the resamples. So the deviation of
    # log(gap + 1) is 0.045, and t with two degrees of freedom makes that 0.194.
    assert intervals["Unpaired, 1 reporting problem", "good"] == pytest.approx(
        [12.18, 18.44], abs=0.01
    )
    assert intervals["Paired, all 2 problems", "good (paired)"] is None


def test_failures_bad_ends_times_and_new_records_are_shown(folder, cli):
    found = json.loads(cli("summary --json", folder).out)
    odd = found["solvers"][1]
    assert (odd["trials"], odd["failed"], odd["judged_by"]) == (9, 2, {"returned": 7, "start": 2})
    assert (odd["worse_than_start"], odd["clearly_worse"]) == (3 / 9, 2 / 9)
    assert odd["solver_seconds_per_evaluation"] == pytest.approx(0.002)
    text = cli("summary", folder).out
    assert f"Failed: 2 of 9 trials of {ODD}" in text and "KeyError: <x> (2x)" in text
    assert "On MM1-1, 2 of the runs beat the best known value, -50. The lowest is -54" in text
    rows = list(csv.DictReader(cli("summary --csv", folder).out.splitlines()))
    assert len(rows) == 26 and {row["gap"] for row in rows if row["failure"]} == {"100.0", "inf"}


def test_a_curve_goes_from_the_start_to_the_gap_in_the_table(folder):
    (axis,) = benchmark.load(folder).select("good", HARD).figure("functions").axes
    assert axis.lines[0].get_xydata()[[0, 5, -1]].tolist() == [[0, 100], [50, 50], [100, 3]]
    assert {2.5, 3.5} <= set(axis.collections[0].get_paths()[0].vertices[:, 1])


def test_a_copy_counts_once_and_a_damaged_trial_is_named(folder, cli, refused):
    shutil.copytree(folder / "s0/MM1-1_i001", folder / "s0/MM1-1_i001.bak")
    found = json.loads(cli("summary --json", folder).out)
    assert found["solvers"][0]["trials"] == 9 and "i001.bak is a copy" in found["notes"][0]
    (folder / "s0/MM1-1_i002/trial.json").write_text('{"function": "MM1-1"}')
    assert "MM1-1_i002 is damaged" in refused("summary", folder)


def test_the_page(folder, cli):
    cli("report --pdf", folder)
    page = (folder / "report/index.html").read_text(encoding="utf-8")
    assert ODD not in page and ODD in html.unescape(page) and "KeyError: &lt;x&gt;" in page
    verdict = "<b>good</b> has the lowest score, <b>3.00</b>. good is clearly better"
    assert verdict in " ".join(page.split()) and "the 1 problem run by narrow" in page
    figures = [folder / "report" / name for name in re.findall(r'href="(figures[^"]+)"', page)]
    assert len(figures) == 5 and all(file.read_bytes().startswith(b"%PDF") for file in figures)


def test_a_control_is_tested_on_the_problems_that_it_shares(folder):
    ranking = benchmark.load(folder).ranking(against="good").set_index(["ranking", "algorithm"])
    assert ranking.loc["Unpaired, all 3 problems", "verdict"].tolist() == ["control", "worse"]
    assert ranking.loc["Paired, all 2 problems", "verdict"].isna().all()


def test_a_testbed_gets_the_same_page(cli):
    found = json.loads(cli("summary --json", STORED / "testbed-1").out)
    assert scores(found, "1 problem") == {"lra": pytest.approx(100 * 0.00235038 / 18)}
    cli("report", STORED / "testbed-1", "-o page")
    assert "sphere, additive:0.01, 2-D" in Path("page/index.html").read_text(encoding="utf-8")
