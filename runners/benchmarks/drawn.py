"""Problems with known means that combine the features of a search, drawn from a seed."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.special import expit, ndtr

NOISES = ("none", "normal", "multiplicative", "log-normal", "batch offsets", "drift")
NOISES += ("heavy tails", "wins", "rare losses")
LANDSCAPES = ("bowl", "bowl", "bowl", "flat", "start is best")
# Each feature's chance.
FEATURES = {"bounds": 0.5, "integers": 0.25, "log scales": 0.2, "names": 0.25, "maximize": 0.25}
FEATURES |= {"known constraint": 0.2, "measured mean": 0.25, "measured probability": 0.15}
FEATURES |= {"pairing": 0.2, "shots": 0.12, "batches": 0.2, "earlier": 0.15, "save": 0.2}
METHODS = ("auto",) * 5 + ("cma", "lra", "ra", "uh", "ipop")
SHOTS = 20  # times the budget


@dataclass
class Drawn:
    """Its functions take a point `u` whose start is 0 and whose steps are about 1."""

    seed: int
    features: set[str]
    noise: str
    landscape: str
    method: str
    budget: int
    optimum: np.ndarray
    weights: np.ndarray
    deviation: float
    slack: float  # of the measured constraints at the start, in deviations
    units: tuple[float, float, float] = (1.0, 1.0, 1.0)  # of the values, variables, constraints
    fixed_variable: bool = False
    far_constraint: bool = False

    @classmethod
    def of(cls, seed, budgets=(60, 100, 200, 400, 1000), methods=METHODS, **given):
        rng = np.random.default_rng([seed, 0])
        n = rng.integers(2, 7)
        features = {name for name, chance in FEATURES.items() if rng.random() < chance}
        noise = given.get("noise", str(rng.choice(NOISES)))
        measured = {"measured mean", "measured probability"} & features
        features -= {"earlier"} if measured else set()
        features -= {"pairing", "shots"} if noise in ("drift", "batch offsets") else set()
        budget = int(rng.choice(budgets)) * (3 if measured or noise == "rare losses" else 1)
        drawn = {"features": features, "noise": noise, "budget": budget}
        drawn |= {"landscape": str(rng.choice(LANDSCAPES)), "method": str(rng.choice(methods))}
        drawn |= {"optimum": rng.uniform(-2, 2, n), "weights": 10 ** rng.uniform(-1, 0, n)}
        drawn |= {"deviation": 10 ** rng.uniform(-2, 0.3)}
        drawn |= {"slack": rng.choice([-1, -0.05, 0.1, 0.3, 1, 3])}
        return cls(seed, **drawn | given)

    # The truth.

    def _plain(self, u):
        if self.landscape == "flat":
            return 1.0
        return self.weights @ (u - self.optimum * (self.landscape == "bowl")) ** 2

    def _progress(self, u):
        """From 0 at the start to 1 at the optimum."""
        return u @ self.optimum / (self.optimum @ self.optimum)

    def _loss(self, u):
        """Its size and its chance, which rises towards the optimum."""
        return 200 * self.weights @ self.optimum**2, 0.04 * expit(8 * self._progress(u) - 5)

    def mean(self, u):
        if self.noise == "wins":
            return 1 - 0.8 / (1 + self._plain(u))
        return self._plain(u) + (self.noise == "rare losses") * math.prod(self._loss(u))

    def spread(self):
        """The deviation of one value at the start."""
        factors = {"none": 0, "wins": 0.5 / self.deviation, "batch offsets": 2**0.5}
        factors["multiplicative"] = 0.1 + self.mean(0 * self.optimum) / 4
        return self.deviation * factors.get(self.noise, 1)

    def constraints(self, u):
        """The measured constraints' means. Both tighten towards the optimum."""
        excess = 4 * self._progress(u) - self.slack
        means = {"measured mean": excess, "measured probability": ndtr(excess - 1.2816) - 0.1}
        return [mean for name, mean in means.items() if name in self.features]

    # As a user has it.

    @property
    def _logs(self):
        return np.arange(len(self.optimum)) == (1 if "log scales" in self.features else -1)

    @property
    def _steps(self):
        """Integers and logarithms have no unit to change."""
        steps = np.where(self._logs, 1, self.units[1])
        steps[0] = 2 if "integers" in self.features else steps[0]
        return steps

    def outward(self, u):
        x = np.where(self._logs, 10.0**u, u * self._steps)
        return np.append(x, 7.0) if self.fixed_variable else x

    def inward(self, x):
        x = np.array([*x.values()] if isinstance(x, dict) else x, float)[: len(self.optimum)]
        return np.where(self._logs, np.log10(np.where(self._logs, x, 1)), x / self._steps)

    def arguments(self):
        features, n, more = self.features, len(self.optimum), int(self.fixed_variable)
        x0 = self.outward(np.zeros(n))
        reach = np.full(n, 4 if "bounds" in features else np.inf)
        with np.errstate(over="ignore"):
            lower, upper = self.outward(-reach), self.outward(reach)
        lower[:n][self._logs & (reach == np.inf)] = -np.inf
        found = {"x0": x0, "sigma0": [*self._steps, *[1] * more], "algorithm": self.method}
        found["bounds"] = type("Sides", (), {"lb": lower, "ub": upper})()
        found |= {"budget": self.budget * (SHOTS if "shots" in features else 1), "seed": self.seed}
        found["integrality"] = [("integers" in features) and not i for i in range(n + more)]
        found["log_scale"] = [*self._logs, *[False] * more]
        found |= {"maximize": "maximize" in features, "paired": "pairing" in features}
        found["shots"] = "shots" in features
        if "names" in features:
            found["x0"] = {f"x{i}": value for i, value in enumerate(x0)}
        if "known constraint" in features and n % 2:
            row = np.append(~self._logs / self._steps, [0] * more)
            found["constraints"] = LinearConstraint(row, ub=0.75)
        elif "known constraint" in features:
            found["constraints"] = NonlinearConstraint(lambda x: np.sum(self.inward(x) ** 2), -1, 5)
        if count := len(self.constraints(np.zeros(n))) + self.far_constraint:
            found["noisy_constraints"] = count
        if "earlier" in features:
            points = np.random.default_rng([self.seed, 2]).integers(-1, 1, (8, n)) / 2
            f = self.objective(stream=3)
            values = [f(self.outward(u)) for u in points]
            found["evaluated"] = [*map(self.outward, points)], values
        return found

    def objective(self, stream=1):
        """It takes `x`, any `repeats` and any `seed`."""
        own, calls = np.random.default_rng([self.seed, stream]), itertools.count()
        of_constraints = np.random.default_rng([self.seed, stream, 1])
        offsets = np.random.default_rng([self.seed, 4]).standard_normal(self.budget // 8 + 2)
        sign = -1 if "maximize" in self.features else 1

        def f(x, repeats=1, seed=None):
            u, call = self.inward(x), next(calls)
            rng = own if seed is None else np.random.default_rng(seed)
            shift = {"drift": -0.1 * call, "batch offsets": offsets[call // 8 % len(offsets)]}
            value = self._values(u, rng, repeats).mean() + self.deviation * shift.get(self.noise, 0)
            value, g = sign * self.units[0] * value, self._measured(u, rng, repeats)
            if self.far_constraint:
                g.append(self.units[2] * (of_constraints.standard_normal() - 1000))
            return (value, g) if g else value

        return f

    def _values(self, u, rng, repeats):
        z, chance = rng.standard_normal(repeats), rng.random(repeats)
        size, rate = self._loss(u)
        match self.noise:
            case "wins":
                return 1.0 * (chance < self.mean(u))
            case "rare losses":
                return self._plain(u) + self.deviation * z + size * (chance < rate)
            case "log-normal":
                z = (np.exp(z) - math.exp(0.5)) / math.sqrt(math.e * (math.e - 1))
            case "heavy tails":
                z = rng.standard_t(3, repeats) / 3**0.5
            case "multiplicative":
                z = z * (0.1 + self._plain(u) / 4)
        return self._plain(u) + (self.noise != "none") * self.deviation * z

    def _measured(self, u, rng, repeats):
        found = []
        names = [name for name in FEATURES if name.startswith("measured") and name in self.features]
        for name, mean in zip(names, self.constraints(u), strict=True):
            if name == "measured mean":
                found.append(mean + rng.standard_normal() / repeats**0.5)
            else:
                found.append(rng.binomial(repeats, np.clip(mean + 0.1, 0, 1)) / repeats - 0.1)
        return [self.units[2] * g for g in found]
