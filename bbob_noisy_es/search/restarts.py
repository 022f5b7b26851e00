"""The restart schedules that belong to no method, and the names of all."""

from ..algorithms import OWN_SCHEDULES
from ..core import Strategy
from ..core.schedule import Past, Schedule, Start, single_run
from ..support.checks import InputError, unknown


def independent(past: Past) -> Start:
    return Start(past.popsize)


def ipop(past: Past) -> Start:
    """Auger and Hansen, CEC 2005."""
    return Start(past.doubled(len(past.runs)))


def bipop(past: Past) -> Start:
    """Hansen, GECCO 2009. As in pycma, the first run counts as a small one."""
    if not past.runs:
        return Start(past.popsize, "small")
    large = [run for run in past.runs if run.start.kind == "large"]
    on_large = sum(run.evaluations for run in large)
    if sum(run.evaluations for run in past.runs) - on_large >= on_large:
        return Start(past.doubled(len(large) + 1), "large")
    u, v = past.rng.random(2).tolist()
    popsize = int(past.popsize * (large[-1].start.popsize / (2 * past.popsize)) ** (u * u))
    return Start(max(2, popsize), "small", 10 ** (-2 * v), on_large / 2)


SCHEDULES: dict[str, Schedule] = {
    "none": single_run,
    "independent": independent,
    "ipop": ipop,
    "bipop": bipop,
} | OWN_SCHEDULES
NAMES = (*SCHEDULES, "auto")


def schedule_name(text: object, algorithm: type[Strategy]) -> str:
    name = str(text).strip().lower()
    if name in SCHEDULES or name in algorithm.schedules:
        return name
    if name in NAMES:
        raise InputError(
            f"restarts={name!r} is for the method {name} alone, since it plans by what that "
            "method's runs measure. 'ipop' doubles the population of any method"
        )
    raise unknown("restarts", text, NAMES)
