"""Tuning a player of the dice game Pig. A replication is one game: 0 if won and 1 if lost.

A player rolls a die and adds up the pips until it holds, which banks them, or rolls a 1, which
loses them. The first to 100 wins. A coin decides who begins.
"""

import random
from typing import Any

import numpy as np

from ..simulation import Simulation

GOAL = 100
OPPONENT = (20.0, 0.0, 0.0, 0.0, 0.0)  # holds at 20, which banks the most per turn


def threshold(weights: Any, own: Any, other: Any) -> Any:
    """The turn's total at which a player holds, given the banked scores."""
    base, by_own, by_other, late_own, late_other = weights
    a, b = own / GOAL, other / GOAL
    return base + by_own * a + by_other * b + late_own * a**4 + late_other * b**4


def turn_outcomes() -> np.ndarray:
    """For each total at which one holds, the chances of banking 0 to 5 more than it."""
    reach = np.zeros(GOAL)
    reach[0] = 1
    outcomes = np.zeros((GOAL + 1, 6))
    for total in range(1, GOAL + 1):
        for over in range(6):
            before = [total + over - pips for pips in range(2, 7)]
            outcomes[total, over] = sum(reach[b] for b in before if 0 <= b < total) / 6
        if total < GOAL:
            reach[total] = outcomes[total, 0]
    return outcomes


class Pig(Simulation):
    name, kind, budget = "pig", "game", 30000

    def __init__(self) -> None:
        super().__init__([10, 0, 0, 0, 0], [1, -50, -50, -50, -50], [50, 50, 50, 100, 100])
        self._outcomes = turn_outcomes()

    def _replicate(self, x: np.ndarray, seed: int) -> float:
        draw = random.Random(seed).random
        players, scores = (x.tolist(), OPPONENT), [0, 0]
        mover = int(draw() < 0.5)
        while True:
            own, total = scores[mover], 0
            hold = max(1, min(threshold(players[mover], own, scores[1 - mover]), GOAL - own))
            while total < hold:
                pips = int(6 * draw()) + 1
                if pips == 1:
                    break
                total += pips
            else:
                scores[mover] += total
                if scores[mover] >= GOAL:
                    return float(mover)
            mover = 1 - mover

    def _mean(self, x: np.ndarray) -> float:
        # wins[p, own, other]: the chance that p wins if it is to roll. Scores only grow.
        wins = np.zeros((2, GOAL + 6, GOAL + 6))
        for both in range(2 * GOAL - 2, -1, -1):
            own = np.arange(max(0, both - GOAL + 1), min(both, GOAL - 1) + 1)
            gain, bust = self._turn(x, own, both - own, wins[1])
            reply, reply_bust = self._turn(OPPONENT, both - own, own, wins[0])
            mine = (gain + bust * (1 - reply - reply_bust)) / (1 - bust * reply_bust)
            wins[0, own, both - own] = mine
            wins[1, both - own, own] = reply + reply_bust * (1 - mine)
        return (1 - wins[0, 0, 0] + wins[1, 0, 0]) / 2

    def _turn(
        self, weights: Any, own: np.ndarray, other: np.ndarray, other_wins: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The chance to bank now and go on to win, and the chance to bank nothing."""
        hold = np.clip(np.ceil(threshold(weights, own, other)), 1, GOAL - own).astype(int)
        chances = self._outcomes[hold]
        after = other_wins[other[:, None], (own + hold)[:, None] + np.arange(6)]
        return (chances * (1 - after)).sum(1), 1 - chances.sum(1)
