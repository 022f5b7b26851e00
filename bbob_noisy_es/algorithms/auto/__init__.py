"""Our own method: its runs, its schedule, its model and its weights.
It imports `core` and `support`."""

from ... import released

__getattr__ = released.moved_from(__name__)
