"""A whole search: budget, restarts, the final choice and history. It calls no objective.
It imports `algorithms`, `core` and `support`."""

CHOICE_REVISION = 3  # rises whenever the final choice would give other numbers
