"""What reads a user's arguments and calls a user's function: `minimize`, and the plot.
It imports `search` and what that imports."""
