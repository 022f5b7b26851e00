"""From a results folder to a summary, figures and a front page.
It imports `experiment` and what that imports."""
