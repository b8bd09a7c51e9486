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
