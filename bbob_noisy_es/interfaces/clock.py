"""`timeout` for a whole call: the runs end early enough for the final choice to fit."""

import math
from time import monotonic

_FINAL_CALLS = 60
_FINAL_SHARE = 0.02, 0.3  # of the time: at least and at most
_FINAL_SECONDS = 0.25  # at least, within that share
_SAFETY = 0.7  # of the time that is left, for the final calls that are planned


class Clock:
    def __init__(self, timeout: float) -> None:
        self._timeout, self._began = timeout, monotonic()
        self._calls, self._pace = 0, 0.0  # seconds per call, of all workers together

    def count(self, calls: int) -> None:
        if self._timeout < math.inf:
            self._calls += calls
            self._pace = (monotonic() - self._began) / max(1, self._calls)

    def left(self, final: bool) -> float:
        """The seconds in which a call may begin: for the runs, or for the `final` rounds."""
        if self._timeout == math.inf:
            return math.inf
        least, most = (share * self._timeout for share in _FINAL_SHARE)
        needed = max(least, _FINAL_SECONDS, _FINAL_CALLS * self._pace) if self._calls else most
        kept = self._pace if final else min(most, needed)
        return self._began + self._timeout - kept - monotonic()

    @property
    def final_calls(self) -> int:
        return int(min(1e15, _SAFETY * max(0.0, self.left(True)) / max(self._pace, 1e-9)))
