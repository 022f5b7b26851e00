"""Results at a fixed budget, on real problems and the papers' testbeds: gaps, scores and a page.
It imports what `report` does."""
