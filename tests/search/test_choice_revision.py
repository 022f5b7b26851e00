"""The final choice's numbers may change only together with `CHOICE_REVISION`."""

import numpy as np
import pytest
from support import NoisySphere

from bbob_noisy_es import minimize
from bbob_noisy_es.search import CHOICE_REVISION

# By revision: the answer, the gain and its error, without and with a measured constraint.
RECORDED = {3: [[-0.06159, -0.06982, 8.23046, 0.34539], [1.21567, -0.19078, 6.70363, 0.42543]]}


def measure():
    f, g = NoisySphere(1), NoisySphere(2, 0.3)
    keywords = {"x0": [2, 2], "sigma0": 1, "algorithm": "lra", "budget": 400, "seed": 1}
    plain = minimize(f, **keywords)
    held = minimize(lambda x: (f(x), [1 - x[0] + g(0 * x)]), noisy_constraints=1, **keywords)
    return np.array([[*each.x, each.gain, each.gain_error] for each in (plain, held)])


def test_the_numbers_are_those_of_the_revision():
    assert measure() == pytest.approx(np.array(RECORDED[CHOICE_REVISION]), abs=1e-4)
