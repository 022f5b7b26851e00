"""Results folder -> summary, cocopp's pages and the front page."""
