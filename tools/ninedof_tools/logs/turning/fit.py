"""The ways to read a gyro's columns, and how well each explains a vector's turning."""

from itertools import permutations, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# The 48 orders and signs that lead from the gyro's columns to another sensor's.
ORDERS = np.array(
    [
        np.diag(signs) @ np.eye(3)[list(order)]
        for order in permutations(range(3))
        for signs in product((1.0, -1.0), repeat=3)
    ]
)
UNCHANGED, NEGATED = 0, 7
# Nothing is known of the turning across a longer gap in time.
LONGEST_GAP_S = 0.6
# The usual times between rows. Others may well be in the wrong unit.
SHORTEST_STEP_S, LONGEST_STEP_S = 9e-4, 0.45


class Fit(NamedTuple):
    """How well each of ORDERS explains a vector's steps, at one scale of the gyro."""

    misfits: Array  # (48, steps): the share of each step's square that is left, at most 1
    offsets: Array  # (48, 3): the sensor's offset that goes with each

    @property
    def means(self) -> Array:
        return np.asarray(self.misfits.mean(axis=1))

    @property
    def best(self) -> int:
        return int(self.means.argmin())


class Store:
    """A list of arrays that takes its memory at once, and ignores what comes when it is full."""

    def __init__(self, most: int, *shape: int) -> None:
        self._items = np.zeros((most, *shape))
        self._count = 0

    def __len__(self) -> int:
        return self._count

    @property
    def is_full(self) -> bool:
        return self._count == len(self._items)

    @property
    def items(self) -> Array:
        return self._items[: self._count]

    def append(self, item: Array) -> None:
        if not self.is_full:
            self._items[self._count] = item
            self._count += 1


def batches(steps: int) -> list[Array]:
    """ORDERS, so few at a time that trying them on this many steps takes little memory."""
    return np.array_split(ORDERS, min(1 + steps // 20, len(ORDERS)))
