"""Finds the order, signs and scale in which a gyro's turns explain another sensor's readings.

Gravity and the earth's field are fixed in the world, so a turn t of the sensor changes a reading
r by (r - offset) x t. For each of the 24 right-handed orders of the gyro's axes, least squares
gives the scale and the offset. A left-handed order shows as a negative scale.
"""

from math import radians

if False:
    from ninedof.hints import Vector

    # For each axis in turn, the index of the axis to take and its sign.
    Order = tuple[tuple[int, int], ...]
    # The gyro's turn in degrees, and the reading at its end. None stands for unknown.
    Step = tuple[Vector | None, Vector | None]
    # A step's turn in radians, and its middle reading.
    Row = tuple[Vector, Vector]
    # The number of rows up to a span's end, and the reading's change over the span.
    Span = tuple[int, Vector]

SAME = ((0, 1), (1, 1), (2, 1))
_ZERO = (0.0, 0.0, 0.0)
# Changes are taken over several steps: a turn grows with time, while a hand's pushes do not.
_SPAN_STEPS = 5
_LEAST_SPANS = 12
_MOST_UNEXPLAINED = 0.15  # of the squared changes; hands and cars also push, and rooms have iron
_LEAST_LEAD = 2.5  # how many times more than the best an order must leave unexplained, to be out
_NOISE_SHARE = 0.01  # of the squared changes: below this, orders are equally good
_RIDGE = 1e-4  # keeps the offset finite along an axis that all turns were about


class TurnFit:
    """The sensor turns `scale` times as far as the gyro says with its axes in `order`."""

    def __init__(self, order: "Order", scale: float, offset: "Vector", unexplained: float) -> None:
        self.order = order
        self.scale = scale
        self.offset = offset
        self.unexplained = unexplained


def fit_turns(steps: "list[Step]", least_change: float, has_offset: bool) -> "list[TurnFit]":
    """The orders that fit, best first: one if the motion was varied enough to tell them apart."""
    readings = [reading for _, reading in steps if reading]
    # About their mean, the readings keep float32's digits even beside strong iron.
    centre = _mean(readings) if has_offset and readings else _ZERO
    rows: "list[Row]" = []
    spans: "list[Span]" = []
    run: "list[Vector]" = []  # the readings since the last unknown
    for turn_deg, reading in steps:
        if turn_deg and reading and run:
            rows.append((_times(turn_deg, radians(1)), minus(_mean([run[-1], reading]), centre)))
            run.append(reading)
            if len(run) > _SPAN_STEPS:
                change = minus(reading, run[-1 - _SPAN_STEPS])
                if dot(change, change) > least_change * least_change:
                    spans.append((len(rows), change))
        else:
            run = [reading] if reading else []
    if len(spans) < _LEAST_SPANS:
        return []
    fits = [_fit(order, rows, spans, centre, has_offset) for order in _orders()]
    fits.sort(key=lambda fit: fit.unexplained)
    if fits[0].unexplained > _MOST_UNEXPLAINED:
        return []
    limit = _LEAST_LEAD * (fits[0].unexplained + _NOISE_SHARE)
    return [fit for fit in fits if fit.unexplained < limit]


def _orders() -> "list[Order]":
    orders: "list[Order]" = []
    for first in range(3):
        for step, handedness in (1, 1), (2, -1):
            for x, y in (1, 1), (1, -1), (-1, 1), (-1, -1):
                indices = first, (first + step) % 3, (first + 2 * step) % 3
                orders.append(tuple(zip(indices, (x, y, x * y * handedness))))
    return orders


def _fit(
    order: "Order", rows: "list[Row]", spans: "list[Span]", centre: "Vector", has_offset: bool
) -> TurnFit:
    # change = scale (middle x turn) + turn x shift, where shift = scale (offset - centre).
    (i, sign_i), (j, sign_j), (k, sign_k) = order
    turns, models = [_ZERO], [_ZERO]  # running sums
    for raw, middle in rows:
        turn = sign_i * raw[i], sign_j * raw[j], sign_k * raw[k]
        turns.append(_plus(turns[-1], turn))
        models.append(_plus(models[-1], _cross(middle, turn)))
    total = square = product = xx = xy = xz = yy = yz = zz = 0.0
    by_model = by_change = _ZERO
    for end, change in spans:
        model = minus(models[end], models[end - _SPAN_STEPS])
        total += dot(change, change)
        square += dot(model, model)
        product += dot(model, change)
        if has_offset:
            x, y, z = turn = minus(turns[end], turns[end - _SPAN_STEPS])
            by_model = minus(by_model, _cross(turn, model))
            by_change = minus(by_change, _cross(turn, change))
            xx, xy, xz = xx + x * x, xy + x * y, xz + x * z
            yy, yz, zz = yy + y * y, yz + y * z, zz + z * z
    for_model = for_change = _ZERO
    if xx + yy + zz > 0.0:
        trace = (xx + yy + zz) * (1.0 + _RIDGE)
        normal = (trace - xx, -xy, -xz), (-xy, trace - yy, -yz), (-xz, -yz, trace - zz)
        for_model, for_change = _solve(normal, by_model), _solve(normal, by_change)
    square -= dot(by_model, for_model)
    product -= dot(by_model, for_change)
    if not (square > 0.0 and total > 0.0 and product):
        return TurnFit(order, 0.0, centre, 1.0)
    scale = product / square
    offset = minus(centre, minus(for_model, _times(for_change, 1.0 / scale)))
    explained = scale * product + dot(by_change, for_change)
    return TurnFit(order, scale, offset, 1.0 - explained / total)


def _solve(rows: "tuple[Vector, Vector, Vector]", right: "Vector") -> "Vector":
    """By Cramer's rule, for a symmetric matrix."""
    size = max(rows[0][0], rows[1][1], rows[2][2])  # its cube might not fit a float32
    a, b, c = (_times(row, 1.0 / size) for row in rows)
    x, y, z = _cross(b, c), _cross(c, a), _cross(a, b)
    return _times((dot(x, right), dot(y, right), dot(z, right)), 1.0 / (size * dot(a, x)))


def dot(a: "Vector", b: "Vector") -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _cross(a: "Vector", b: "Vector") -> "Vector":
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def _plus(a: "Vector", b: "Vector") -> "Vector":
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


def minus(a: "Vector", b: "Vector") -> "Vector":
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


def _times(a: "Vector", scale: float) -> "Vector":
    return a[0] * scale, a[1] * scale, a[2] * scale


def _mean(vectors: "list[Vector]") -> "Vector":
    x, y, z = (sum(axis) / len(vectors) for axis in zip(*vectors))
    return x, y, z
