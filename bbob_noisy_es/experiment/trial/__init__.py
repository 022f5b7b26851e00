"""One trial: the `referee` stands between a problem and a player, a `strategy` or a `solver`.
It imports what `experiment` does."""
