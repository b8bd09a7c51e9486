"""Linear least squares for a chain of states and a few constants that all its links share.

Each link's equations hold only the states at its two ends, so the states' normal matrix is
banded. They are eliminated first, at a cost in proportion to the chain's length.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solveh_banded

from ninedof_tools.calibrate.readings import Array

_DAMPING = 1e-4  # pins what nothing measures, such as heading without a magnetometer
_PROBES = 6
_PARTS = 16


@dataclass(frozen=True)
class Solution:
    """The step that minimises the squares, and what is left after it."""

    state_steps: Array  # (links + 1, states)
    constant_steps: Array
    residuals: Array  # (links, equations)
    # The share of an equation's noise that shows in its residual. The states absorb the rest.
    redundancy: Array
    information: Array
    slopes: Array  # of the residuals by the constants, with the states following

    def covariance(self) -> Array:
        """Of the constants: what the noise explains, plus how far the chain's parts disagree.

        The second term is a jackknife. It covers errors that the equations do not know of.
        """
        covariance = np.linalg.inv(self.information)
        count = len(self.information)
        for part in np.array_split(np.arange(len(self.slopes)), _PARTS):
            slopes = self.slopes[part].reshape(-1, count)
            without = self.information - slopes.T @ slopes
            shift = np.linalg.solve(without, slopes.T @ self.residuals[part].ravel())
            covariance += np.outer(shift, shift)
        return np.asarray(covariance)


def solve(
    residuals: Array, by_states: Array, by_constants: Array, strays: Array, spread: Array
) -> Solution:
    """`residuals` (links, equations) are in standard deviations, and so are their slopes.

    `by_states` has columns for the states before a link, then for those after it. Each constant
    is now `strays` from its expected value, which is known to within `spread`.
    """
    links, equations, width = by_states.shape
    size, count = width // 2, len(spread)
    # Made-up noise goes through the same elimination, to show how much of it survives.
    probes = np.random.default_rng(0).choice([-1.0, 1.0], (links, equations, _PROBES))
    columns = np.concatenate([by_constants, residuals[..., None], probes], axis=2)
    transposed = by_states.transpose(0, 2, 1)
    pulls = transposed @ columns
    totals = np.zeros((links + 1, size, columns.shape[2]))
    totals[:-1] += pulls[:, :size]
    totals[1:] += pulls[:, size:]
    states = solveh_banded(
        _bands(transposed @ by_states), totals.reshape(-1, columns.shape[2]), lower=True
    ).reshape(totals.shape)
    columns -= by_states @ np.concatenate([states[:-1], states[1:]], axis=1)

    slopes, left = columns[..., :count], columns[..., count]
    flat = slopes.reshape(-1, count)
    information = flat.T @ flat + np.diag(spread**-2)
    steps = -np.linalg.solve(information, flat.T @ left.ravel() + strays / spread**2)
    return Solution(
        state_steps=-(states[..., count] + states[..., :count] @ steps),
        constant_steps=steps,
        residuals=left + slopes @ steps,
        redundancy=np.mean(columns[..., count + 1 :] ** 2, axis=2),
        information=information,
        slopes=slopes,
    )


def _bands(blocks: Array) -> Array:
    """The lower bands, as LAPACK wants them, of square blocks that each overlap half the last."""
    links, width, _ = blocks.shape
    size = width // 2
    bands = np.zeros((links + 1, size, width))
    for column in range(width):
        first = column // size
        bands[first : first + links, column % size, : width - column] += blocks[:, column:, column]
    bands[..., 0] += _DAMPING
    return bands.reshape(-1, width).T
