"""Our ERTs and ratios against cocopp's own and the published ones."""

import csv
import json
import math
import subprocess
import sys

import numpy as np
import pytest
from support import STORED, shared

from bbob_noisy_es.report.bests import virtual_best
from bbob_noisy_es.report.ert import TARGETS, Data
from bbob_noisy_es.report.ranking import rank

ERTS_BY_COCOPP = """
import json, pathlib, sys
from bbob_noisy_es.report.cocopp_pages import import_offline
cocopp = import_offline(pathlib.Path.cwd())
found = [{d.funcId: list(d.detERT(%r)) for d in cocopp.load(path)} for path in sys.argv[1:]]
best = cocopp.bestalg.load_reference_algorithm(str(next(pathlib.Path.cwd().glob("best2009*.gz"))))
found.append({f: list(best[5, f].detERT(%r)) for f in range(101, 131)})
pathlib.Path("found.json").write_text(json.dumps(found))
"""


def made_up(label, rows):
    data = Data(label, lambda: iter(()))
    data.rows = rows
    return data


def test_our_erts_are_cocopps_on_a_folder_its_export_and_the_virtual_best(cli, tgz, tmp_path):
    folder = STORED / "results-1"
    script = ERTS_BY_COCOPP % (list(TARGETS), list(TARGETS))
    subprocess.run([sys.executable, "-c", script, folder / "opl", tgz], check=True)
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
    cells = {}
    with shared("archive/published-ert.csv").open() as file:
        for row in csv.DictReader(file):
            if row["algorithm"] == "IPOPsaACM":
                cell = int(row["function"]), int(row["dimension"])
                cells.setdefault(cell, []).append(float(row["ert"]))
    data = made_up("published", {cell: [[*erts, math.inf, 1]] for cell, erts in cells.items()})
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
    text = cli(f"run -a ipop -f 101 -d 2 -i 1-3 --budget {budget} -j 1 -o out").out
    (row,) = json.loads(cli("summary --json out").out)["summary"]
    lead = "ERT_ratio_within_budget" if budget == 100 else "ERT_ratio_best2009"
    assert row["leading_ratio"] == lead and row["budget"] == 2 * budget
    assert ("within budget" in text) == (budget == 100)
    low, high = row[f"{lead}_interval"]
    assert low < row[lead] < high and text.splitlines()[1].split()[5] == f"{row[lead]:.2f}"


def test_the_ranking_is_sure_only_of_a_clear_lead():
    def trials(label, factor):
        return made_up(label, {(101, 2): [[factor * cost] * 9 for cost in range(100, 1600, 100)]})

    first, close, far = rank([trials("far", 3), trials("first", 1), trials("close", 1.05)], 2)
    assert [place.data.label for place in (first, close, far)] == ["first", "close", "far"]
    assert 0.5 < first.lead_over(close) < 0.7 and first.lead_over(far) > 0.99
    # The mean cost is 800, with a standard error of 112.
    assert np.array(first.interval) / first.ratio == pytest.approx([0.73, 1.27], abs=0.04)
