"""Tells an uncalibrated magnetometer from a passing magnet, by the field's strength."""

from itertools import accumulate

# Calibrated, the field's strength strays by about 5 % indoors, and the earth's is below 70 uT.
_FIELD_TOLERANCE = 0.15
_STRONGEST_FIELD_UT = 80.0


class FieldStrengths:
    """A histogram."""

    def __init__(self) -> None:
        self._counts = [0] * 500  # one for each uT, and the last for the rest

    def add(self, strength_ut: float) -> None:
        self._counts[int(min(strength_ut, len(self._counts) - 1))] += 1

    def count(self) -> int:
        return sum(self._counts)

    def doubt(self) -> str | None:
        low, middle, high = (self._quantile(share) for share in (0.1, 0.5, 0.9))
        if high - low > 2.0 * _FIELD_TOLERANCE * middle:
            return f"the field's strength ranges from {low} to {high} uT"
        if middle > _STRONGEST_FIELD_UT:
            return f"the field reads {middle} uT, more than the earth's"
        return None

    def _quantile(self, share: float) -> int:
        wanted = share * self.count()
        return next(ut for ut, total in enumerate(accumulate(self._counts)) if total >= wanted)
