"""How often a summary's intervals and verdicts are right, in studies with known run lengths.

python runners/benchmarks/levels.py [STUDIES | seeds]
"""

import math
import sys
import tempfile
from types import SimpleNamespace

import numpy as np
import pandas as pd

from bbob_noisy_es import benchmark
from bbob_noisy_es.report.data import references
from bbob_noisy_es.report.data.bests import virtual_best
from bbob_noisy_es.report.fixed import scores
from bbob_noisy_es.report.targets.ert import Data
from bbob_noisy_es.report.targets.ranking import compare, on_equal_terms

N = 5
# The trials of a reference stand for all that a method could do, so its ratio is the true one.
# Each has the evaluations that a trial may make, the ratio's budget, and the functions.
SETTINGS = {
    "ipop, 1e6 D": ("ipop", math.inf, math.inf, range(101, 131)),
    "lra, within 1e5 D": ("lra", 5e5, 5e5, range(101, 131)),
    "opl, cut at 1e3 D": ("opl", 5e3, 5e3, range(101, 131)),
    "cma, rare successes, ERT ratio at 1e3 D": ("cma", 5e3, math.inf, range(101, 131)),
    "auto, three functions": ("auto-short", 5e5, 5e5, (110, 123, 128)),
    "ipop, one function": ("ipop", math.inf, math.inf, (122,)),
}


def population(name, longest, functions, rng):
    """A reference's trials, each 20 times with a jitter, so that some successes are rare."""
    (data,) = (each for each in references.read(name) if each.functions(N))
    records = {}
    for function in functions:
        found = records[function, N] = []
        for instance, record in enumerate(20 * data.records[function, N]):
            factor = math.exp(0.3 * rng.normal())
            reached = [factor * hit for hit in record["reached"] if factor * hit <= longest]
            evaluations = min(longest, factor * record["evaluations"])
            found.append({"instance": instance, "reached": reached, "evaluations": evaluations})
    return Data(name, records)


def study(whole, size, rng):
    def drawn(records):
        picks = enumerate(rng.integers(len(records), size=size))
        return [records[pick] | {"instance": instance} for instance, pick in picks]

    return Data("drawn", {cell: drawn(records) for cell, records in whole.records.items()})


def ert_coverage(setting, size, studies, rng):
    name, longest, budget, functions = SETTINGS[setting]
    whole, terms = (
        population(name, longest, functions, rng),
        (virtual_best("best2009"), list(functions), N, budget),
    )
    truth = whole.ratio(*terms)
    intervals = (study(whole, size, rng).interval(*terms) for _ in range(studies))
    return np.mean(
        [low <= truth * (1 + 1e-9) and truth <= high * (1 + 1e-9) for low, high in intervals]
    )


def false_verdicts(setting, size, studies, rng):
    """A method against its own reference, which has 15 instances."""
    name, longest, budget, functions = SETTINGS[setting]
    whole = population(name, longest, functions, rng)
    pairs = (on_equal_terms([study(whole, k, rng) for k in (size, 15)], N) for _ in range(studies))
    return np.mean([compare(*pair, N, budget, 1).is_clear for pair in pairs])


def standing(gaps):
    runs = (
        [SimpleNamespace(gap=gap, record={"instance": i}) for i, gap in enumerate(row)]
        for row in gaps
    )
    return scores.Standing("drawn", [scores.Sample(each) for each in runs])


def drawn_gaps(problems, size, rng):
    """Skewed gaps, of which a fifth are stuck near the start."""
    typical = np.geomspace(0.3, 40, problems)[:, None] if problems > 1 else 5
    gaps = typical * np.exp(rng.normal(size=(problems, size)))
    return np.where(
        rng.random(gaps.shape) < 0.2, 100 * np.exp(0.1 * rng.normal(size=gaps.shape)), gaps
    )


def score_coverage(problems, size, studies, rng):
    truth = scores.score(np.median(drawn_gaps(problems, 100_000, rng), axis=1))
    intervals = (standing(drawn_gaps(problems, size, rng)).interval for _ in range(studies))
    return np.mean([low <= truth <= high for low, high in intervals])


def seeds():
    """Real runs: the mean ratio of 20 seeds stands for the truth."""
    study = {"dimensions": 2, "instances": "1-5", "budget": 150}
    with tempfile.TemporaryDirectory() as scratch:
        runs = (benchmark.run("ipop", **study, seed=k, output=f"{scratch}/{k}") for k in range(20))
        table = pd.concat(results.ranking() for results in runs)
    mean = table["ratio"].mean()
    print(f"{((table['low'] <= mean) & (mean <= table['high'])).sum()} of 20 cover {mean:.3f}")


def main(studies=500):
    rng = np.random.default_rng(1)
    print(f"Of {studies} studies: intervals that cover, with 3, 5 and 15 instances")
    for setting in SETTINGS:
        print(
            setting,
            *(f"{ert_coverage(setting, k, studies, rng):.1%}" for k in (3, 5, 15)),
            sep="\t",
        )
    for problems in (1, 4, 20):
        shares = (score_coverage(problems, k, studies, rng) for k in (3, 5, 15))
        print(f"score on {problems} problems", *map("{:.1%}".format, shares), sep="\t")
    print("Methods called clearly different from their own reference, with 1, 3 and 5 instances")
    for setting in ("ipop, 1e6 D", "opl, cut at 1e3 D"):
        print(
            setting,
            *(f"{false_verdicts(setting, k, studies, rng):.1%}" for k in (1, 3, 5)),
            sep="\t",
        )


if __name__ == "__main__":
    seeds() if sys.argv[1:] == ["seeds"] else main(*map(int, sys.argv[1:]))
