"""The ranking of a bbob-noisy folder as CSV: ERT ratios, overall and by noise model."""

from common import ranking_row, results

from bbob_noisy_es.problems.coco import DIMENSIONS
from bbob_noisy_es.report.data.sources import own_data
from bbob_noisy_es.report.tables import as_csv
from bbob_noisy_es.report.targets.ranking import rank

found = results()
sets, budget = own_data(found), found.conditions["budget"]
rows = [ranking_row(place, n, budget) for n in DIMENSIONS for place in rank(sets, n)]
print(as_csv(rows), end="")
