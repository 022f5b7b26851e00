"""A race: evaluate again only those points whose selection is in doubt.

After Heidrich-Meisner and Igel, "Hoeffding and Bernstein races for selecting policies in
evolutionary direct policy search", ICML 2009, but with normal intervals.
"""

import numpy as np

from bbob_noisy_es import Request, Strategy

WIDTH = 1.0  # of a point's interval, in standard errors
MOST = 20  # evaluations of one point


class Race(Strategy):
    def choose_repeats(self, points):
        self.points, self.seen = points, [[] for _ in points]
        self.racing = np.tile(np.arange(len(points)), 2)  # twice each, which shows the noise
        return Request(points[self.racing])

    @np.errstate(all="ignore")  # a failed value is inf, and its point leaves the race
    def combine(self, values):
        for i, value in zip(self.racing, values, strict=True):
            self.seen[i].append(value)
        counts = np.array([len(seen) for seen in self.seen])
        means = np.array([np.mean(seen) for seen in self.seen])
        variances = np.array([np.var(seen, ddof=1) for seen in self.seen])
        usable = np.isfinite(variances)
        noise = np.sqrt(variances[usable].sum() / usable.sum())
        border = np.sort(means)[self.sp.mu - 1 : self.sp.mu + 1].mean()  # of the parents
        in_doubt = np.abs(means - border) < WIDTH * noise / np.sqrt(counts)
        self.racing = np.flatnonzero(in_doubt & (counts < MOST))
        self.repeats = counts.mean()
        return Request(self.points[self.racing]) if len(self.racing) > 1 else means
