"""The coordinates that a method searches, where they differ from the user's variables: names,
log scales and known constraints. It imports `core`, `support` and `search.variables`."""
