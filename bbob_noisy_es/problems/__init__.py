"""What the algorithms are run on: COCO's suite, and the papers' own testbeds."""
