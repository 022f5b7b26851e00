import numpy as np
import pytest

from bbob_noisy_es import Optimizer, Request
from bbob_noisy_es.search.batch import Batch


@pytest.mark.parametrize("form", [list, np.array])
@pytest.mark.parametrize("last", [4.0, 1e308, np.inf, np.nan])
@pytest.mark.parametrize("told_before", [False, True])
def test_a_whole_generation_counts_as_its_values_do_one_by_one(form, last, told_before):
    values = [1e308, -2.0, last]
    whole, single = (Batch(Request(np.zeros((3, 2))), False, None) for _ in range(2))
    for batch in (whole, single) * told_before:
        batch.record(1, 6.0)
    whole.record_calls(np.arange(3), form(values))
    for row, value in enumerate(values):
        single.record(row, value)
    assert whole.means().tolist() == single.means().tolist()
    assert whole.counts(slice(None)) == single.counts(slice(None))
    assert whole.missing is None


def test_the_rows_that_are_handed_out_are_the_callers_own():
    optimizer = Optimizer([0.0, 0.0], 1.0, "cma", budget=500, seed=1)
    optimizer.ask_rows(4).repeats[:] = 7
    assert optimizer.ask_rows(4).repeats.tolist() == [1] * 4


def test_a_row_without_a_value_gets_the_middle_one_of_its_seed():
    batch = Batch(Request(np.zeros((7, 2))), False, np.array([1, 1, 1, 1, 2, 2, 3]))
    for row, value in {0: 3.0, 1: 1.0, 2: 2.0, 4: 9.0}.items():
        batch.record(row, value)
    means = batch.with_stand_ins(batch.means(), batch.missing)
    assert means.tolist() == [3, 1, 2, 2, 9, 9, 2]
