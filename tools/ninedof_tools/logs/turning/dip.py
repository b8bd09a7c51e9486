"""Holds the accelerometer against the field: the angle between gravity and the field is fixed.

Over a second, motion averages out of their product. So this can tell the accelerometer's axes
in a run or a walk, which hide the turning of gravity itself.
"""

from collections.abc import Sequence

import numpy as np

from ninedof_tools.logs.blocks import Sample
from ninedof_tools.logs.turning.fit import ORDERS, Array, Fit, Store

_MOST_SECONDS = 300
# A product that strays by this share of the field's strength is wholly unexplained.
_WHOLE_STRAY = 0.4
_MOST_STEADY_G = 1.25


class Dips(Store):
    """Keeps, for each second, the mean products of acceleration, the field and 1."""

    def __init__(self) -> None:
        super().__init__(_MOST_SECONDS, 7, 7)

    def add(self, samples: Sequence[Sample]) -> None:
        if self.is_full:
            return
        rows = np.array([(*s.accel_g, *s.mag_ut, 1.0) for s in samples if s.accel_g and s.mag_ut])
        # On a wheel or a turntable, the mean is not gravity's.
        if len(rows) and np.linalg.norm(rows[:, :3].mean(axis=0)) < _MOST_STEADY_G:
            self.append(rows.T @ rows / len(rows))

    def dip_deg(self, accel_to_field: Array, offset_ut: Array) -> float:
        """With the accelerometer's axes so turned into the magnetometer's."""
        sine = np.median(self._sines(accel_to_field[None], offset_ut))
        return float(np.degrees(np.arcsin(np.clip(sine, -1.0, 1.0))))

    def fit(self, field: Fit) -> Fit:
        """How steady the dip is for each order of the accelerometer, given the field's."""
        turns = ORDERS[field.best] @ ORDERS.transpose(0, 2, 1)
        sines = self._sines(turns, field.offsets[field.best])
        strays = (sines - np.median(sines, axis=1, keepdims=True)) / _WHOLE_STRAY
        return Fit(np.minimum(strays**2, 1.0), np.zeros((len(ORDERS), 3)))

    def _sines(self, turns: Array, offset_ut: Array) -> Array:
        """The dip's sine, for each turn and each second."""
        without_offset = np.column_stack([np.eye(3), -offset_ut])
        moments = self.items
        products = without_offset @ moments[:, 3:, :3]
        squares = np.einsum("ij,njk,ik->n", without_offset, moments[:, 3:, 3:], without_offset)
        return np.asarray(-np.einsum("oij,nij->on", turns, products) / np.sqrt(np.median(squares)))
