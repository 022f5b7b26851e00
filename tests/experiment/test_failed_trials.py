"""A solver that fails tells its author why."""

from pathlib import Path

import pytest
from support import COCO, trial_files, write

from bbob_noisy_es.experiment.store import Results

pytestmark = pytest.mark.usefixtures("in_process")


@pytest.mark.parametrize(
    ("hook", "words"),
    [
        ("adapt(self, step): pass", "Mine.adapt: it must return a Step, not None"),
        ("choose_repeats(self, x): return Request(x, 0)", "Mine.choose_repeats: repeats must be"),
        ("choose_repeats(self, x): return Request(x, 1.5)", "not 1.5"),
        ("choose_repeats(self, x): return Request(x, np.arange(len(x)))", "whole numbers from 1"),
        ("choose_repeats(self, x): return x", "Mine.choose_repeats: it must return a Request"),
        (
            "adapt(self, step): step.sigma_factor = np.nan; return step",
            "sigma_factor must not hold NaN",
        ),
        (
            "adapt(self, step): self.sigma = np.nan; return step",
            "Mine.adapt: sigma must not hold NaN",
        ),
        ("propose(self, order): return order", "Mine.propose: it must return a Step"),
        (
            "sample(self): return super().sample()[:, 1:]",
            "Mine.sample: the points must have the shape",
        ),
        (
            "combine(self, values): return values.mean()",
            "Mine.combine: the values must have the shape",
        ),
        (
            "rank(self, fitness): return 0 * fitness.argsort()",
            "Mine.rank: it must return each index",
        ),
        ("own_reasons(self): return True", "Mine.own_reasons: it must return a dictionary"),
    ],
)
def test_a_broken_hook_is_named(hook, words, cli):
    head = "import numpy as np\nfrom bbob_noisy_es import *\nclass Mine(Strategy):\n    def "
    write(mine=head + hook)
    assert words in cli("run -a mine.py:Mine -i 1", COCO, status=1).err and not trial_files("out")
    assert "Traceback" in Path("out/Mine/timing.jsonl").read_text()


def test_a_failed_trial_keeps_its_output_and_can_be_replayed(cli):
    write(mine="import warnings\ndef solve(p, b, s):\n print('hello'); warnings.warn('odd'); 1 / 0")
    with pytest.warns(UserWarning, match="odd"):
        cli("run -a mine.py:solve,lra -i 1", COCO)
    (timing,) = Results(Path("out")).timings("mine.solve").values()
    assert all(part in timing["printed"] for part in ("hello", "line 3, in solve", "ZeroDivision"))
    Path("mine.py").unlink()
    with pytest.raises(ZeroDivisionError), pytest.warns(UserWarning):
        cli("replay out/mine.solve/f101_d02_i001")
    assert "That is the stored trial" in cli("replay out/lra/f101_d02_i001").out
