"""How often a summary's intervals and verdicts are right, in studies with known run lengths.

python runners/benchmarks/levels.py [STUDIES | seeds]
"""

import math
import sys
import tempfile
from pathlib import Path

import numpy as np

from bbob_noisy_es import benchmark
from bbob_noisy_es.problems.measures.area import Area
from bbob_noisy_es.problems.measures.gap import ValueGap
from bbob_noisy_es.report.coco_trials import CocoTrials
from bbob_noisy_es.report.data import reference_names, references
from bbob_noisy_es.report.data.bests import virtual_best
from bbob_noisy_es.report.data.ert import Data, with_hits
from bbob_noisy_es.report.standings import Standings

N, ALL = 5, range(101, 131)
# Fixed runs, so that the figures do not move with the references that are shipped.
FILES = {
    "ipop": reference_names.FOLDER / "ipop_d05_b1000000.json.gz",
    "lra": reference_names.FOLDER / "lra_d05_b100000.json.gz",
    "opl": reference_names.FOLDER / "opl-wide_d05_b100000.json.gz",
    "cma": reference_names.FOLDER / "cma_d05_b100000.json.gz",
    "auto-short": Path(__file__).parents[2] / "tests/stored/references-1/auto-short_d05.json.gz",
}
# The trials of a reference stand for all that a method could do, so its figures are the true ones.
# Each has the evaluations that a trial may make, the ratio's budget, and the functions.
SETTINGS = {
    "ipop, 1e6 D": ("ipop", 5e6, math.inf, ALL),
    "lra, 1e5 D": ("lra", 5e5, 5e5, ALL),
    "opl, 1e3 D": ("opl", 5e3, 5e3, ALL),
    "cma, 1e3 D, uncut ratio": ("cma", 5e3, math.inf, ALL),
    "auto, ten functions": ("auto-short", 5e4, 5e4, ALL[::3]),
    "auto, three functions": ("auto-short", 5e5, 5e5, (110, 123, 128)),
    "ipop, one function": ("ipop", 5e6, math.inf, (122,)),
}


def population(setting, rng):
    """A reference's trials, each 20 times with a jitter, so that some successes are rare."""
    name, longest, _, functions = SETTINGS[setting]
    trials = references.records_of(references.load(FILES[name]))
    records = {}
    for function in functions:
        found = records[function, N] = []
        for instance, record in enumerate(20 * trials[function, N]):
            factor = math.exp(0.3 * rng.normal())
            hits = [max(1, factor * hit) for hit in record["hits"] if factor * hit <= longest]
            evaluations = min(longest, max(1, factor * record["evaluations"]))
            found.append({"instance": instance, "evaluations": evaluations} | with_hits(hits))
    return Data(name, records, budgets={N: longest})


def study(whole, size, rng, label="drawn"):
    def drawn(records):
        picks = enumerate(rng.integers(len(records), size=size))
        return [records[pick] | {"instance": instance} for instance, pick in picks]

    records = {cell: drawn(records) for cell, records in whole.records.items()}
    return Data(label, records, budgets=whole.budgets)


def covered(truth, intervals):
    return np.mean([low - 1e-9 <= truth <= high + 1e-9 for low, high in intervals])


def area_coverage(setting, size, studies, rng):
    whole, area = population(setting, rng), Area()
    areas = np.array(
        [[area.of_trial(r["hits"], whole.budgets[N]) for r in rs] for rs in whole.records.values()]
    )
    drawn = ([rng.choice(row, size) for row in areas] for _ in range(studies))
    return covered(areas.mean(), map(area.interval, drawn))


def ert_coverage(setting, size, studies, rng):
    whole, (_, _, budget, functions) = population(setting, rng), SETTINGS[setting]
    terms = virtual_best("best2009"), list(functions), N, budget
    intervals = (study(whole, size, rng).interval(*terms) for _ in range(studies))
    return covered(whole.ratio(*terms), intervals)


def has_a_mark(standings, label):
    """Whether it is better or worse overall, on some kind of noise or on some function."""
    (lead,) = standings.leads
    groups = lead.parts(standings.trials.suite.split).values()
    parts = [lead.problems, *groups, *((function,) for function in lead.problems)]
    return any(standings.mark(lead, label, some) != "level" for some in parts)


def false_verdicts(setting, size, studies, rng):
    """A method against its own reference, which has 15 instances."""
    whole = population(setting, rng)

    def is_false():
        trials = CocoTrials(None, [study(whole, size, rng)], [study(whole, 15, rng, "reference")])
        return has_a_mark(Standings(trials, "reference"), "drawn")

    return np.mean([is_false() for _ in range(studies)])


def drawn_gaps(problems, size, rng):
    """Skewed gaps, of which a fifth are stuck near the start."""
    typical = np.geomspace(0.3, 40, problems)[:, None] if problems > 1 else 5
    gaps = typical * np.exp(rng.normal(size=(problems, size)))
    stuck = 100 * np.exp(0.1 * rng.normal(size=gaps.shape))
    return np.where(rng.random(gaps.shape) < 0.2, stuck, gaps)


def score_coverage(problems, size, studies, rng):
    gap = ValueGap()
    truth = gap.figure(gap.term(drawn_gaps(problems, 100_000, rng)))
    return covered(truth, (gap.interval(drawn_gaps(problems, size, rng)) for _ in range(studies)))


def seeds(count=40):
    """Real runs of `cma` against its shipped reference, whose area stands for the truth."""
    small = {"dimensions": N, "instances": "1-3", "budget": 100, "jobs": 1, "against": "ref:cma"}
    with tempfile.TemporaryDirectory() as scratch:
        runs = (
            benchmark.run("cma", **small, seed=k, output=f"{scratch}/{k}") for k in range(count)
        )
        marked = sum(has_a_mark(results.standings(), "cma") for results in runs)
    print(f"{marked} of {count} studies have a mark")


def main(studies=1000):
    def table(title, rate, settings, sizes=(3, 5, 15)):
        print(f"{title}, of {studies} studies with {sizes} instances")
        for setting in settings:
            shares = (f"{rate(setting, size, studies, rng):.1%}" for size in sizes)
            print(f"  {setting:<26}", *shares, sep="\t", flush=True)

    rng = np.random.default_rng(1)
    table("Intervals of an area that cover", area_coverage, SETTINGS)
    table("Intervals of a score on so many problems that cover", score_coverage, (1, 4, 20))
    some = "ipop, 1e6 D", "opl, 1e3 D", "auto, three functions", "ipop, one function"
    table("Methods marked as different from their own reference", false_verdicts, some)
    table("Intervals of an ERT ratio that cover", ert_coverage, SETTINGS)


if __name__ == "__main__":
    seeds() if sys.argv[1:] == ["seeds"] else main(*map(int, sys.argv[1:]))
