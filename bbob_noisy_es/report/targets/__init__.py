"""Results that are scored by targets, as on COCO's suites: ERTs, their ratios and rankings.
It imports what `report` does."""
