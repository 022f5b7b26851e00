"""The order and the sizes of `auto`'s runs of CMA-ES."""

from ...core import default_popsize
from ...core.schedule import Past, Start
from .totals import totals

SHORT_LAST_RUN = 225  # a smaller population than this means a small budget


def next_run(past: Past, small: float) -> Start:
    """Doubling. Small runs between get the share `small` of the large ones' evaluations."""
    runs, base = past.runs, past.popsize
    if not runs:
        # A user's larger population is no sign of noise, and the weights for noise converge slowly.
        plain = base > default_popsize(past.dimension)
        return Start(base, "first", hints={"stage": "small" if plain else "any"})
    so_far = totals(past)
    large = so_far.large
    if so_far.spent_on("small") < small * so_far.spent_on("large", "patient"):
        u, v = past.rng.random(2).tolist()
        popsize = int(base * max(1, large[-1].start.popsize / (2 * base)) ** (u * u))
        hints = {"stage": "small", "level_to_beat": so_far.level_to_beat}
        return Start(popsize, "small", 10 ** (-v / 2), hints=hints)
    patient = len(large) >= 2 and len(large) % 2 == 0
    return _sized(past, base << len(large) + 1, "patient" if patient else "large")


def last_run(past: Past, left: int) -> Start:
    """Four times the largest population so far, and not short, if that leaves 50 n generations."""
    n, base, runs = past.dimension, past.popsize, past.runs
    effort = max(run.start.popsize * run.start.hints.get("stage_repeats", 1) for run in runs)
    least = max(2 * base, min(8 * base, left // (6 * n + 10)))
    start = _sized(past, max(least, min(max(SHORT_LAST_RUN, 4 * effort), left // (50 * n))), "last")
    if start.popsize < SHORT_LAST_RUN:  # it cannot afford to find the way again
        start.x0, start.precision = min(runs, key=lambda run: run.level).x, 4.0
    return start


def _sized(past: Past, effort: int, stage: str) -> Start:
    """So many evaluations per generation: by population while memory allows, then by repeats."""
    popsize = min(effort, max(past.popsize, 1024 * default_popsize(past.dimension)))
    hints = {"stage": stage, "stage_repeats": min(effort // popsize, 10**12)}
    return Start(popsize, stage, hints=hints)
