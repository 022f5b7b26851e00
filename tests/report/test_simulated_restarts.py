"""The compiled restarts against cocopp's own. It changes global settings, so it gets a process."""

import subprocess
import sys

COMPARISON = """
import pathlib
import numpy as np
from bbob_noisy_es.report.pages.cocopp_pages import compile_restarts, import_offline
cocopp = import_offline(pathlib.Path.cwd())
stock = cocopp.toolsstats.drawSP
compile_restarts(cocopp)
rng, same = np.random.default_rng(1), []
for seed in range(200):
    successes, failures = (1e3 * rng.random(rng.integers(least, 18)) for least in (1, 0))
    size, found = int(rng.choice([1, 2, 45, 100])), []
    for draw in (stock, cocopp.toolsstats.drawSP):
        np.random.seed(seed)
        found.append((*draw(successes, failures, [10, 50, 90], size), np.random.rand()))
    same.append(found[0] == found[1])
print(sum(same), stock is cocopp.toolsstats.drawSP)
"""


def test_a_seed_gives_cocopps_numbers_and_leaves_the_same_state(tmp_path):
    printed = subprocess.check_output([sys.executable, "-c", COMPARISON], cwd=tmp_path, text=True)
    assert printed.splitlines()[-1] == "200 False"
