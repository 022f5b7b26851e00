"""Small-budget problems of operations: staff, a harvest, prices and an option."""

import numpy as np

from ..simulation import Vectorized


class CallCentre(Vectorized):
    """Staffing eight overlapping shifts of four hours, for one day of 11 hours.

    The variables are the shifts' hours of work per hour. Calls are Poisson, with a random level
    for the day. The value is the cost of wages, of waiting and of callers who hang up.
    """

    name, kind, budget, replications = "call-centre", "queue", 300, 10000
    calls = np.repeat([50, 110, 170, 180, 130, 110, 150, 160, 110, 70, 40], 2) / 2  # per half hour
    served, patience = 5.0, 0.6  # per agent and half hour; the chance to wait for another

    def __init__(self) -> None:
        super().__init__(np.full(8, 4.0), 0, 12)
        hours = np.arange(len(self.calls))[:, None] // 2 - np.arange(8)
        self._on_duty = (hours >= 0) & (hours < 4)

    def values(self, x: np.ndarray, random: np.random.Generator, runs: int) -> np.ndarray:
        arrivals = random.poisson(np.outer(self.calls, random.gamma(400, 1 / 400, runs)))
        capacity = self.served * self._on_duty @ x
        errors = np.sqrt(capacity / 2)[:, None] * random.standard_normal(arrivals.shape)
        waiting = cost = np.zeros(runs)
        for excess in arrivals - capacity[:, None] - errors:
            waiting = np.maximum(self.patience * waiting + excess, 0)
            cost = cost + 5 * waiting
        return 80 * x.sum() + cost + 10 * waiting


class Fishery(Vectorized):
    """A harvest rule for a Ricker stock that is surveyed with error, over 40 years.

    The share caught rises from 0 at one stock size to a most at another. The variables are the
    first size, its distance to the second, and that most. The value is minus the mean root of the
    catch, which favours a steady one. A very small stock cannot recover.
    """

    name, kind, budget, replications = "fishery", "ecology", 80, 10000
    years, growth = 40, 0.7

    def __init__(self) -> None:
        super().__init__([0.7, 0.5, 0.3], [0, 0.05, 0], [1, 1.5, 0.9])

    def values(self, x: np.ndarray, random: np.random.Generator, runs: int) -> np.ndarray:
        surveys = random.lognormal(0, 0.3, (self.years, runs))
        seasons = random.normal(0, 0.25, (self.years, runs))
        stock, utility = np.full(runs, 0.6), np.zeros(runs)
        for survey, season in zip(surveys, seasons, strict=True):
            catch = stock * x[2] * ((stock * survey - x[0]) / x[1]).clip(0, 1)
            left, utility = stock - catch, utility + np.sqrt(catch)
            stock = left * np.exp(self.growth * (1 - left) + season) * left / (left + 0.04)
        return -utility / self.years


class Pricing(Vectorized):
    """The prices of seven products that compete for the customers of one day.

    Each of about 400 customers buys one product or none, by a logit model. Stock is limited.
    The value is minus the day's profit.
    """

    name, kind, budget, replications = "pricing", "market", 250, 20000
    costs = np.array([2.0, 3, 4, 5, 7, 9, 12])
    appeal = np.array([1.2, 1.9, 1.4, 2.6, 2.2, 3.0, 2.9])
    sensitivity = np.array([0.55, 0.45, 0.3, 0.35, 0.22, 0.25, 0.16])
    stock = np.array([80, 80, 60, 40, 60, 50, 25])

    def __init__(self) -> None:
        super().__init__(1.5 * self.costs, self.costs, 4 * self.costs + 4)

    def values(self, x: np.ndarray, random: np.random.Generator, runs: int) -> np.ndarray:
        weights = np.exp(self.appeal - self.sensitivity * x)
        demand = random.poisson(400 * weights / (1 + weights.sum()), (runs, len(x)))
        return -np.minimum(demand, self.stock) @ (x - self.costs)


class Option(Vectorized):
    """When to exercise a Bermudan put with 15 dates, a strike of 40 and a price of 38 today.

    The variables are the prices below which it is exercised at the first 14 dates. The value is
    minus the mean discounted payoff of 100 paths, and of their mirror images.
    """

    name, kind, budget, replications = "option", "finance", 400, 2000
    strike, price, rate, volatility, years = 40.0, 38.0, 0.12, 0.2, 2.0

    def __init__(self) -> None:
        super().__init__(np.full(14, 28.0), 24, 40)

    def values(self, x: np.ndarray, random: np.random.Generator, runs: int) -> np.ndarray:
        step, payoff = self.years / (len(x) + 1), np.zeros((runs, 200))
        prices, held = np.full(payoff.shape, self.price), np.ones(payoff.shape, bool)
        for date, limit in enumerate([*x, self.strike], 1):
            moves = self.volatility * step**0.5 * random.standard_normal((runs, 100))
            prices *= np.exp(
                (self.rate - self.volatility**2 / 2) * step + np.hstack((moves, -moves))
            )
            now = held & (prices < limit)
            payoff += now * (self.strike - prices) * np.exp(-self.rate * step * date)
            held &= ~now
        return -payoff.mean(axis=1)
