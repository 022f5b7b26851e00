"""OPL paper, Table III: functions solved per dimension. Further arguments are as for --compare."""

import sys

from common import results

from bbob_noisy_es.problems.coco import DIMENSIONS
from bbob_noisy_es.report.data.sources import own_data, read_compared
from bbob_noisy_es.report.tables import as_text

rows = [
    {"algorithm": data.label}
    | {
        f"{n}-D": data.solved(data.functions(n), n) if data.functions(n) else "-"
        for n in DIMENSIONS
    }
    for data in own_data(results()) + read_compared(sys.argv[2:])
]
print(as_text(rows), end="")
