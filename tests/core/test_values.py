"""Values as other libraries return them."""

import numpy as np
import pytest

from bbob_noisy_es import create
from bbob_noisy_es.core.request import as_number, as_values


class Tensor:
    """Like torch's with a gradient or in bfloat16, it cannot become an array."""

    def __init__(self, *values):
        self.values = values

    def __array__(self, *args, **keywords):
        raise RuntimeError("no array")

    def __iter__(self):
        return map(Tensor, self.values)

    def item(self):
        if len(self.values) > 1:
            raise RuntimeError("no scalar")
        return self.values[0]


@pytest.mark.parametrize("value", [np.ma.masked, np.ma.array([3.0], mask=True), [np.ma.masked]])
def test_a_masked_value_is_a_failure(value):
    assert np.isnan(as_number(value, "f"))


def test_masked_entries_rank_last():
    es = create("cma", [1, 1], 1, popsize=4, seed=1)
    es.tell(es.ask(), np.ma.array([3.0, -9, 1, 2], mask=[0, 1, 0, 0]))
    assert es.fit.idx.tolist() == [2, 3, 0, 1] and es.best.f == 1


def test_tensors_are_read_by_their_own_method():
    assert as_number(Tensor(2.5), "f") == as_number([Tensor(2.5)], "f") == 2.5
    assert as_values(Tensor(1.0, 2.0), 2).tolist() == [1, 2]


@pytest.mark.parametrize("value", [Tensor(1.0, 2.0), "1", np.str_("1"), None, 1j, [1, 2]])
def test_anything_else_is_refused(value):
    with pytest.raises(ValueError, match="f must be one real number"):
        as_number(value, "f")
