"""The numbers that a small Kalman filter believes, and their covariance."""

from array import array

if False:
    from collections.abc import Sequence

    from ninedof.hints import Vector


class Belief:
    """Only the first `size` values take part. Arrays keep the floats off a board's heap."""

    def __init__(self, capacity: int) -> None:
        self.size = capacity
        self.values = array("f", bytes(4 * capacity))
        self.rows = [self.values[:] for _ in range(capacity)]  # of the covariance

    def vector(self, start: int) -> "Vector":
        values = self.values
        return values[start], values[start + 1], values[start + 2]

    def put(self, start: int, values: "Sequence[float]") -> None:
        self.values[start : start + len(values)] = array("f", values)

    def variance(self, start: int, count: int = 3) -> float:
        """The sum of these values' variances."""
        total = 0.0
        for index in range(start, start + count):
            total += self.rows[index][index]
        return total

    def spread(self, start: int, slopes: "Sequence[float]") -> float:
        """The variance of a weighted sum of neighbouring values."""
        total = 0.0
        for i, slope in enumerate(slopes):
            row = self.rows[start + i]
            across = 0.0
            for j in range(i):
                across += slopes[j] * row[start + j]
            total += slope * (across + across + slope * row[start + i])
        return abs(total)

    def widen(self, start: int, variance: float) -> None:
        """Add to the variance of each of a vector's three values."""
        for index in range(start, start + 3):
            self.rows[index][index] += variance

    def reset(self, start: int, values: "Sequence[float]", variance: float) -> None:
        """Replace these values, and forget how they depended on the others."""
        self.put(start, values)
        for index in range(start, start + len(values)):
            for at, row in enumerate(self.rows):
                row[index] = self.rows[index][at] = 0.0
            self.rows[index][index] = variance

    def add_outer(self, vector: "Sequence[float]", weight: float) -> None:
        """Add weight x vector x vector^T to the covariance of the first values."""
        rows = self.rows
        for i, value in enumerate(vector):
            row = rows[i]
            factor = value * weight
            for j in range(i + 1):
                row[j] = rows[j][i] = row[j] + factor * vector[j]

    def link(self, slopes: "Sequence[tuple[int, float]]") -> float:
        """Prepare to measure a sum of values, given as (index, slope). Returns its variance."""
        links = [0.0] * self.size
        for index, slope in slopes:
            row = self.rows[index]
            for at in range(self.size if slope else 0):
                links[at] += slope * row[at]
        self._links = array("f", links)  # the sum's covariance with each value
        variance = 0.0
        for index, slope in slopes:
            variance += slope * links[index]
        return variance

    def correct(self, miss: float, variance: float) -> None:
        """Take that measurement, which exceeds the sum by `miss`. `variance` includes noise."""
        links = list(self._links)
        miss /= variance
        for index in range(self.size):
            self.values[index] += links[index] * miss
        self.add_outer(links, -1.0 / variance)
