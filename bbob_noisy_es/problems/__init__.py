"""What solvers are run on: COCO's suite, the papers' testbeds, and simulations.
It imports `core` and `support`."""
