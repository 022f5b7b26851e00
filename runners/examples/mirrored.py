"""Mirrored orthogonal sampling, with pairwise selection.

Wang, Emmerich and Bäck, "Mirrored orthogonal sampling with pairwise selection in evolution
strategies", SAC 2014.
"""

import numpy as np

from bbob_noisy_es import Strategy


class MirroredOrthogonal(Strategy):
    def sample(self):
        z = self.rng.standard_normal(((self.popsize + 1) // 2, self.N))
        for block in np.split(z, range(self.N, len(z), self.N)):  # at most N can be orthogonal
            q, r = np.linalg.qr(block.T)
            lengths = np.linalg.norm(block, axis=1)
            block[:] = (q * np.sign(r.diagonal()) * lengths).T
        steps = self.sigma * (z * self.D) @ self.B.T
        return np.concatenate((self.mean + steps, self.mean - steps))

    def rank(self, fitness):
        """Each pair's winner comes before all losers. Parents that cancel would shrink sigma."""
        pairs = len(fitness) // 2
        first_lost = fitness[:pairs] > fitness[pairs:]
        return np.lexsort((fitness, np.concatenate((first_lost, ~first_lost))))
