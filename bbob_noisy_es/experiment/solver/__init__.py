"""Trials of a solver, a function that calls the problem itself, and all trials on real problems.
The solver holds a `problem`; behind it a `referee` keeps the `ledger` and asks one of `arenas`."""
