"""What a version of the package stands for: its methods' revisions and its stored formats.

After raising the version, run `python tests/releases.py`. Add --again while it is not yet released.
"""

import json
import sys
from pathlib import Path

from bbob_noisy_es import ALGORITHMS, __version__, search
from bbob_noisy_es.experiment import entries, store, study
from bbob_noisy_es.experiment.peers import PEERS
from bbob_noisy_es.report import results
from bbob_noisy_es.report.data import references
from bbob_noisy_es.search import checkpoint

FILE = Path(__file__).parent / "stored" / "releases.json"


def present():
    return {name: each.revision for name, each in (ALGORITHMS | PEERS).items()} | {
        "final choice": search.CHOICE_REVISION,
        "hooks": entries.HOOKS_REVISION,
        "results folder": store.FORMAT,
        "study file": study.FORMAT,
        "checkpoint": checkpoint.FORMAT,
        "summary": results.SUMMARY_FORMAT,
        "reference file": references.FORMAT,
    }


def recorded():
    return json.loads(FILE.read_text(encoding="utf-8"))


def record(again=False):
    if __version__ in recorded() and not again:
        raise SystemExit(
            f"{__version__} is recorded. Raise it, or add --again if it is unreleased."
        )
    text = json.dumps(recorded() | {__version__: present()}, indent=1)
    FILE.write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    record("--again" in sys.argv)
