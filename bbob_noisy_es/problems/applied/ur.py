"""Tuning an engine for the Royal Game of Ur. A replication is one game: 0 if won and 1 if lost.

Each side races two pieces over squares 1 to 14 and off the board, by the heads of four coins.
Both sides use squares 5 to 12, where landing on a piece sends it back. Landing on a rosette
gives another throw, and a piece on the middle rosette is safe. A coin decides who begins.
"""

import functools
import random

import numpy as np
from scipy import sparse
from scipy.special import expit

from ..simulation import Simulation

OFF = 15
ROSETTES, SHARED, SAFE = (4, 8, 14), range(5, 13), 8
THROWS = np.array([1, 4, 6, 4, 1]) / 16
# The engine's weights: a piece on squares 1 to 15, a capture on each square that allows one,
# and another throw. It picks a move with odds exp(gain in weight).
CAPTURES = {square: OFF + index for index, square in enumerate(s for s in SHARED if s != SAFE)}
AGAIN = OFF + len(CAPTURES)
OPPONENT = np.array([0.0] * OFF + [2.0] * len(CAPTURES) + [2.0])  # likes captures and rosettes
Pieces = tuple[int, ...]
Position = tuple[int, Pieces, Pieces]  # who is to throw, its pieces, and the other's


def moves(position: Position, throw: int) -> list[tuple[Position, tuple[int, int, int, int]]]:
    """Each legal move's result, and the weights that it loses (the first) and gains; -1 is none."""
    mover, own, other = position
    found = []
    for source, stays in sorted({own, own[::-1]}):
        target = source + throw
        captures = target in SHARED and target in other
        if not throw or target > OFF or target == stays != OFF or (captures and target == SAFE):
            continue
        mine = tuple(sorted((target, stays)))
        theirs = tuple(sorted(0 if captures and piece == target else piece for piece in other))
        again = target in ROSETTES
        after = (mover, mine, theirs) if again else (1 - mover, theirs, mine)
        capture = CAPTURES[target] if captures else -1
        found.append((after, (source - 1, target - 1, capture, AGAIN if again else -1)))
    return found or [((1 - mover, other, own), (-1, -1, -1, -1))]


@functools.cache
def game_graph() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By position and throw: the two positions that can follow, and the kind of that choice.

    Positions 0 and 1 are a win for that player, and 2 and 3 the starts. The third array has a
    row for each kind of choice: the first move's gain over the second's, as a linear function of
    both players' weights.
    """
    positions: list[Position] = [(0, (0, 0), (0, 0)), (1, (0, 0), (0, 0))]
    numbers = {position: 2 + index for index, position in enumerate(positions)}
    choices: dict[tuple, int] = {}
    rows = [(winner, winner, 0) for winner in (0, 1) for _ in THROWS]
    for position in positions:
        for throw in range(len(THROWS)):
            legal = moves(position, throw)
            for after, _ in legal:
                if after not in numbers:
                    ended = after[2] == (OFF, OFF)
                    numbers[after] = position[0] if ended else 2 + len(positions)
                    positions += [] if ended else [after]
            (first, one), (second, two) = legal[0], legal[-1]
            choice = choices.setdefault((position[0], one, two), len(choices))
            rows.append((numbers[first], numbers[second], choice))
    gains = np.zeros((len(choices), 2, len(OPPONENT) + 1))
    for (mover, one, two), choice in choices.items():
        np.add.at(gains[choice, mover], [*one, *two], [-1, 1, 1, 1, 1, -1, -1, -1])
    table = np.array(rows).reshape(-1, len(THROWS), 3)
    return table[..., :2], table[..., 2], gains[..., :-1]


class Ur(Simulation):
    name, kind, budget = "ur", "game", 10000

    def __init__(self) -> None:
        super().__init__(np.zeros(len(OPPONENT)), -10, 10)  # moves at random
        self._next, self._choice, gains = game_graph()
        self._gains, self._opponent = gains[:, 0].copy(), gains[:, 1] @ OPPONENT
        self._flat_next, self._flat_choice = self._next.ravel().tolist(), self._choice.ravel()

    def _first_move_chances(self, x: np.ndarray) -> np.ndarray:
        return expit(self._gains @ x + self._opponent)

    def _replicate(self, x: np.ndarray, seed: int) -> float:
        draw = random.Random(seed).random
        chance, choice = self._first_move_chances(x).item, self._flat_choice.item
        position = 2 + (draw() < 0.5)
        while position > 1:
            case = len(THROWS) * position + int(16 * draw()).bit_count()
            position = self._flat_next[2 * case + (draw() >= chance(choice(case)))]
        return float(position)

    def _mean(self, x: np.ndarray) -> float:
        first = self._first_move_chances(x)[self._choice]
        chances = np.stack([first * THROWS, (1 - first) * THROWS], axis=-1)
        starts = np.arange(0, chances.size + 1, chances[0].size)
        step = sparse.csr_array((chances.ravel(), self._next.ravel(), starts)).T
        where = np.zeros(len(first))
        where[2:4] = 0.5
        while where[2:].sum() > 1e-8:  # the share of games that are still going
            where = step @ where
        return float(where[1])
