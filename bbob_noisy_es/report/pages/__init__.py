"""The HTML report: our front page, and cocopp's pages below it.
It imports what `report` does."""
