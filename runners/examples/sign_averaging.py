"""Sign averaging: compare two points by a majority of their values, which outliers cannot sway.

After Morinaga and Akimoto, "Theoretical analysis of explicit averaging and novel sign averaging
in comparison-based search", 2024. Majorities leave ties, and tied points share their weights.
"""

from dataclasses import dataclass

from bbob_noisy_es import Parameters, Request, Strategy, parameter


@dataclass
class SignParameters(Parameters):
    votes: int = parameter(5, 1, 1000)


class SignAveraging(Strategy):
    Parameters = SignParameters

    def choose_repeats(self, points):
        self.repeats = self.params.votes
        return Request(points.repeat(self.repeats, axis=0))  # a row each, to see single values

    def combine(self, values):
        """For each point, the number of points that beat it."""
        values = values.reshape(-1, self.params.votes)
        losses = (values[:, None] > values[None]).sum(axis=2)
        return (losses > losses.T).sum(axis=1)

    def choose_weights(self, ranked):
        weights = super().choose_weights(ranked).clip(0)
        return [weights[ranked == score].mean() for score in ranked]
