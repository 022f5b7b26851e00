"""Our ERTs and ratios against cocopp's own and the published ones."""

import csv
import json
import math
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import STORED

from bbob_noisy_es import benchmark
from bbob_noisy_es.experiment.store import Results
from bbob_noisy_es.problems.scoring.targets import TARGETS
from bbob_noisy_es.report.data import references
from bbob_noisy_es.report.data.bests import virtual_best
from bbob_noisy_es.report.data.cocofiles import Log, standard_files
from bbob_noisy_es.report.data.ert import Data
from bbob_noisy_es.report.data.own import own_data
from bbob_noisy_es.report.data.published import published
from bbob_noisy_es.report.pages.with_cocopp import write_for_cocopp

ERTS_BY_COCOPP = """
import json, pathlib, sys
from bbob_noisy_es.report.pages.cocopp_pages import import_offline
cocopp = import_offline(pathlib.Path.cwd())
found = [{d.funcId: list(d.detERT(%r)) for d in cocopp.load(path)} for path in sys.argv[1:]]
file = pathlib.Path("best2009-bbob-noisy.tar.gz").absolute()
best = cocopp.bestalg.load_reference_algorithm(str(file))
found.append({f: list(best[5, f].detERT(%r)) for f in range(101, 131)})
pathlib.Path("found.json").write_text(json.dumps(found))
"""
CRASHING = """
import numpy as np
def solve(problem, budget, seed):
    for x in np.random.default_rng(seed).uniform(-4, 4, (budget, 2)):
        problem(x)
        1 / (problem.id_instance - 2)
"""


def made_up(label, rows):
    """A row has the evaluations to each target, and then those in all."""

    def record(i, row):
        reached = [x for x in row[:-1] if x < math.inf]
        return {"instance": i, "reached": reached, "evaluations": row[-1]}

    return Data(
        label, {c: [record(*pair) for pair in enumerate(some, 1)] for c, some in rows.items()}
    )


def test_our_erts_are_cocopps_on_a_folder_its_export_and_the_virtual_best(cli, tgz, made, tmp_path):
    folder = STORED / "results-1"
    script = ERTS_BY_COCOPP % (list(TARGETS), list(TARGETS))
    cli("export -a opl -o x.zip", folder)
    # What a report hands to cocopp, from the raw logs and from their reference.
    drawn = write_for_cocopp([own_data(Results(folder))[0], *references.read("opl")], Path("in"))
    paths = folder / "opl", tgz, "x.zip", *(f"in/{name}" for name in drawn.values())
    subprocess.run([sys.executable, "-c", script, *paths], check=True)
    *found, best = json.loads((tmp_path / "found.json").read_text())
    rows = list(csv.DictReader(cli("summary --csv", folder).out.splitlines()))
    ours = {}
    for row in rows:
        if row["algorithm"] == "opl":
            ours.setdefault(row["function"], []).append(float(row["ert"]))
    assert math.inf in ours["108"] and math.inf not in ours["101"]
    for theirs in found:
        assert theirs == {function: pytest.approx(erts) for function, erts in ours.items()}
    for function, erts in best.items():
        assert virtual_best("best2009").ert((int(function), 5)) == pytest.approx(erts)


def test_the_later_virtual_best_has_its_known_ratios():
    later, functions = virtual_best("best09-16"), range(101, 131)
    ratios = [later.ratio(virtual_best("best2009"), functions, n) for n in (5, 10, 20)]
    assert ratios == pytest.approx([0.60, 0.54, 0.51], abs=0.006)
    assert [later.solved(functions, n) for n in (5, 10, 20)] == [30, 27, 26]


def test_published_erts_give_the_known_ratios():
    data = published()["IPOPsaACM"]
    assert len(published()) == 45
    ratios = [data.ratio(virtual_best("best2009"), range(101, 131), n) for n in (5, 10, 20)]
    assert ratios == pytest.approx([1.64, 1.41, 1.13], abs=0.006)


def test_the_ratio_caps_a_missed_target_and_leaves_out_the_final_one():
    ours = made_up("ours", {(101, 2): [[*[20] * 6, math.inf, math.inf, 99]]})
    reference = made_up("reference", {(101, 2): [[10] * 9]})
    assert ours.ratio(reference, [101], 2) == pytest.approx((2**6 * 3e6) ** (1 / 7))


def test_the_ratio_within_the_budget_by_hand():
    inf = math.inf
    trials = [[10, 20, 30, 40, 90, 150, inf, inf, 400], [30, 60, 90, 120, inf, inf, inf, inf, 400]]
    ours = made_up("ours", {(101, 2): trials})
    reference = made_up("reference", {(101, 2): [[40, 10, 20, 25, 50, 80, 300, 400, 400]]})
    # Cut at 100 evaluations, our ERTs are 20, 40, 60, 140, 190, inf and inf. Both sides are capped.
    ratios = [20 / 40, 40 / 10, 60 / 20, 100 / 25, 100 / 50, 100 / 80, 100 / 100]
    assert math.prod(ratios) == 60
    assert ours.ratio(reference, [101], 2, budget=100) == pytest.approx(60 ** (1 / 7))


@pytest.mark.parametrize("budget", [100, 10**6])
def test_the_ratio_within_the_budget_leads_below_the_full_budget(budget, cli):
    manifest = Path(shutil.copytree(STORED / "results-1", "out"), "experiment.json")
    manifest.write_text(manifest.read_text().replace('"budget": 500', f'"budget": {budget}'))
    text = cli("summary out").out
    row = json.loads(cli("summary --json out").out)["summary"][0]
    lead = "ERT_ratio_within_budget" if budget == 100 else "ERT_ratio_best2009"
    assert row["leading_ratio"] == lead and row["budget"] == 2 * budget
    assert row["ERT_ratio_best2009"] == pytest.approx(8.535, abs=1e-3)  # whatever the budget
    printed = next(line for line in text.splitlines() if line.startswith(row["algorithm"]))
    assert (f"{row[lead]:.2f}" in printed) == ("ERT ratio" in text) == (budget > 100)


def test_a_failed_trial_is_shown_and_counts(cli, in_process):
    Path("mine.py").write_text(CRASHING)
    text = cli("run -a mine.py:solve -f 101 -d 2 -i 1-3 --budget 50 -j 1 -o out").out
    assert "Failed: 1 of 3 trials" in text and "ZeroDivisionError" in text
    (row,) = json.loads(cli("summary --json out").out)["summary"]
    low, high = row["ERT_ratio_within_budget_interval"]
    assert (row["trials"], row["failed"]) == (3, 1) and low <= row["ERT_ratio_within_budget"] < high
    assert "Failed: 1 of 3 trials" in cli("export out").err


def test_the_interval_of_a_ratio_by_hand():
    data = made_up("ours", {(101, 2): [[cost] * 9 for cost in range(100, 1600, 100)]})
    terms = virtual_best("best2009"), [101], 2
    # The mean cost is 800 with a standard error of 115, and Student's t for 14 is 2.14.
    ends = np.divide(data.interval(*terms), data.ratio(*terms))
    assert np.log(ends) == pytest.approx([-0.34, 0.60], abs=0.015)


def test_each_instance_counts_equally_as_in_cocopp(tmp_path):
    costs = [(1, 10), (1, 11), (1, 12), (1, 13), (1, 14), (2, 1000)]
    logs = [Log.made_of((101, 2), i, [(1, 50), (n, 1e-9)], [(1, 50), (n, 1e-9)]) for i, n in costs]
    for name, text in standard_files(logs, "bbob-noisy", "uneven"):
        (tmp_path / "uneven" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "uneven" / name).write_text(text)
    ours = benchmark.load("uneven").ert()["ert"].tolist()
    subprocess.run(
        [sys.executable, "-c", ERTS_BY_COCOPP % (2 * (list(TARGETS),)), "uneven"], check=True
    )
    areas = benchmark.load("uneven").trials()["area"]
    assert benchmark.load("uneven").ranking()["area"][0] == (areas[:5].mean() + areas[5]) / 2
    assert ours == [506] * 8 == json.loads(Path("found.json").read_text())[0]["101"]
