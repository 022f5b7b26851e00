"""Real problems of four kinds: circuits, control, games and calibration.
Each file imports `simulation`, and loads an optional library only when a problem is built."""
