"""Constraints that are measured with noise: the values that steer a method, and the final choice.
It imports `core`, `support` and the final choice of `search`."""
