"""SimOpt's solvers, which meet our problem through a stand-in for one of SimOpt's."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from ...problems.simopt import SimOptProblem, generator_class, generator_state
from .general import start_of


def astro_df(problem: Any, budget: int, seed: int) -> np.ndarray:
    """ASTRO-DF. It sees values only, and no gradients."""
    from simopt.base import Objective, RepResult
    from simopt.solvers.astrodf import ASTRODF

    solver = ASTRODF(fixed_factors={"crn_across_solns": bool(problem.paired)})
    return _run(
        solver,
        problem,
        budget,
        seed,
        lambda value: RepResult([Objective(value)]),
        lambda: solver.incumbent_solution,
    )


def fcsa(problem: Any, budget: int, seed: int, step_share: float = 0.0) -> np.ndarray:
    """FCSA, with the simulation's gradients. Its answer is its best iterate that seemed feasible.

    Its step is SimOpt's 0.1, or else `step_share` of the box's mean width.
    """
    from simopt.solvers.fcsa import FCSA

    class Reporting(FCSA):
        """In SimOpt 1.2.4 it reports a feasible iterate only if that is worse than the last."""

        best, rank = None, (np.inf, np.inf)

        def _new_solution_found(self, *arguments: Any) -> Any:
            found = super()._new_solution_found(*arguments)
            excess = max(0.0, max(found.stoch_constraints_mean) - self.factors["tolerance"])
            if (rank := (excess, found.objectives_mean[0])) < self.rank:
                self.best, self.rank = found, rank
            return found

    factors: dict[str, Any] = {"crn_across_solns": bool(problem.paired)}
    if step_share:
        factors["step_mult"] = step_share * np.mean(problem.upper_bounds - problem.lower_bounds)
    solver = Reporting(fixed_factors=factors)
    return _run(solver, problem, budget, seed, lambda found: found.source, lambda: solver.best)


def _run(
    solver: Any,
    problem: Any,
    budget: int,
    seed: int,
    as_result: Callable[[Any], Any],
    incumbent: Callable[[], Any],
) -> np.ndarray:
    x0, lower, upper = start_of(problem)
    first_seed, original = (
        int(np.random.default_rng(seed).integers(2**62)),
        SimOptProblem(problem.name).problem,
    )

    def answer() -> np.ndarray:
        return np.array(incumbent().x if incumbent() else x0, dtype=float)

    def simulate(solution: Any, count: int = 1) -> None:
        problem.recommend(answer())
        for _ in range(count):
            pairing = {"seed": first_seed + solution.n_reps} if problem.paired else {}
            solution.add_replicate_result(as_result(problem(solution.x, **pairing)))

    view = SimpleNamespace(
        dim=len(x0),
        lower_bounds=tuple(lower),
        upper_bounds=tuple(upper),
        minmax=(-1,),
        n_stochastic_constraints=problem.noisy_constraints,
        factors={"initial_solution": tuple(x0), "budget": budget},
        gradient_available=bool(problem.noisy_constraints) and original.gradient_available,
        simulate=simulate,
        vector_to_factor_dict=lambda x: {},
        # The spread of SimOpt's random points sets ASTRO-DF's largest trust region.
        get_random_solution=original.get_random_solution,
    )
    solver.attach_rngs([generator_class()(generator_state(first_seed, s)) for s in range(3)])
    solver.run(view)
    return answer()
