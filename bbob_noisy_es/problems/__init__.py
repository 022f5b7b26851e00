"""What players are run on: a file per suite, and the one registry. It loads no optimiser.
It imports `core` and `support`."""

from . import bbob, bbob_noisy, real, testbeds
from .suite import Suite

# The first is the default.
SUITES: dict[str, Suite] = {
    suite.name: suite
    for suite in (
        bbob_noisy.SUITE,
        bbob.SUITE,
        *real.SUITES.values(),
        *testbeds.SUITES,
    )
}
