"""What a method cannot see in its ranks: rare losses, and a scale that is far too small.
A check asks for a few evaluations between generations. It imports `search.batch` and `search`."""
