"""Checks of arguments, atomic files, worker processes and the progress bar.
It imports nothing else of the package."""
