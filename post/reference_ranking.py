"""The ranking of the package's references in one dimension, within one budget, as CSV.

Longer runs are cut at the budget, and shorter ones are left out.
"""

import argparse

from common import ranking_row

from bbob_noisy_es.report.data.reference_names import available
from bbob_noisy_es.report.data.references import read
from bbob_noisy_es.report.tables import as_csv
from bbob_noisy_es.report.targets.ranking import rank

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("dimension", type=int)
parser.add_argument("budget", type=float, help="evaluations per dimension")
args = parser.parse_args()

n, budget = args.dimension, int(args.budget)
sets = [data for name in available() for data in read(name) if data.budgets.get(n, 0) >= budget * n]
if not sets:
    parser.error(f"no reference has {budget} evaluations per dimension in {n}-D")
print(
    as_csv([ranking_row(place, n, budget, budget * n) for place in rank(sets, n, budget * n)]),
    end="",
)
