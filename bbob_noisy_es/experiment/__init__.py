"""From a study file to trials, through an executor, into a results folder.
It imports `problems`, `interfaces` and what those import."""
