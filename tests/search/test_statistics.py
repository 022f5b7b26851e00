"""The interval of a mean, by how often it covers the truth."""

import numpy as np
import pytest

from bbob_noisy_es.search.statistics import binomial_error, estimate

NOISES = {
    "normal": (lambda rng, n: rng.normal(size=n), 0.95),
    "log-normal": (lambda rng, n: rng.lognormal(size=n) - np.exp(0.5), 0.88),
    "offsets": (lambda rng, n: rng.normal(size=n) + rng.normal(size=n).repeat(4)[2 : n + 2], 0.88),
}


@pytest.mark.parametrize("size", [8, 30, 200])
@pytest.mark.parametrize("noise", NOISES)
def test_two_errors_cover_the_mean_and_are_not_far_too_wide(noise, size):
    (draw, least), rng = NOISES[noise], np.random.default_rng(1)
    means, errors = np.array([estimate(draw(rng, size), np.ones(size, int)) for _ in range(800)]).T
    assert np.mean(np.abs(means) <= 2 * errors) >= least
    assert np.median(errors) < 1.8 * means.std()


def test_no_event_in_many_trials_gives_the_rule_of_three_at_our_level():
    assert 2 * binomial_error(-0.01, 1000, -0.01, 0.99) == pytest.approx(3.78 / 1000, rel=0.01)
