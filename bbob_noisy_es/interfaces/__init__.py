"""What a user calls: `Optimizer`, and `minimize` with its loop around a function.
It imports `explanation` and what that imports."""
