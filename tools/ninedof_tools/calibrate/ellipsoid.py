"""Fits an ellipsoid to magnetometer samples, a slice at a time.

The generators yield roughly how many float operations they have just spent.

With u a point's place relative to an origin near the centre, in units of the field's strength,
the model is linear in its nine terms:  |u|^2 / 2 = k + c.u - u.E.u / 2,  E symmetric and
traceless. Every number is then near 1, which keeps float32 stable whatever the hard iron.
"""

from array import array

if False:
    from collections.abc import Callable, Generator, Iterable, Sequence

    from ninedof.calibration.model import Matrix
    from ninedof.hints import Vector

    # The mean x, y, z of some samples, their mean squared distance from it, and a weight
    # from 0.1 to 1.
    Point = tuple[float, float, float, float, float]
    # Hard iron, soft iron, field strength, residual and uncertainty. The last two are fractions
    # of the field's strength, so the uncertainty is also an angle in radians.
    Fit = tuple[Vector, Matrix, float, float, float]

# Beyond this residual, or this uncertainty (2 degrees), a fit is not to be used.
MOST_ERROR = 0.055
MOST_UNCERTAINTY = 0.035


def add_outer(sums: "array[float] | list[float]", terms: "Sequence[float]", weight: float) -> None:
    """Add weight x terms x terms^T to a symmetric matrix, kept as its lower triangle."""
    index = 0
    for row in range(len(terms)):
        factor = terms[row] * weight
        for term in terms[: row + 1]:
            sums[index] += factor * term
            index += 1


def sweep(sums: "array[float]", size: int, pivots: range) -> "Generator[int, None, float]":
    """Solve for these terms in place and return the product of the pivots, 0 if singular.

    The last row becomes the solution, then the residual sum of squares; the diagonal before it
    becomes minus the variances, for unit noise.
    """
    product = 1.0
    for k in pivots:
        start = k * (k + 1) // 2
        column = [sums[start + i if i < k else i * (i + 1) // 2 + k] for i in range(size)]
        pivot = column[k]
        if not pivot > 1e-5:
            return 0.0
        product *= pivot
        column[k] -= 1
        add_outer(sums, column, -1 / pivot)
        sums[start + k] = -1 / pivot
        yield 3 * size * size
    return product


def _square(m: "Sequence[Sequence[float]]") -> "tuple[float, ...]":
    """Return the lower triangle of m^T m."""
    (a, b, c), (d, e, f), (g, h, i) = m
    return (
        a * a + d * d + g * g,
        a * b + d * e + g * h,
        b * b + e * e + h * h,
        a * c + d * f + g * i,
        b * c + e * f + h * i,
        c * c + f * f + i * i,
    )


def fit(
    points: "Callable[[], Iterable[Point]]", expected: "Matrix", near: "Fit | None" = None
) -> "Generator[int, None, Fit | None]":
    """Return the best ellipsoid, or None if the points do not pin even a sphere down.

    Whatever the points leave open about the soft iron stays as `expected` has it. An earlier fit,
    `near`, saves a pass over them.
    """
    for x0, y0, z0, _, _ in points():  # noqa: B007
        break
    else:
        return None
    field = 50.0
    if near:
        x0, y0, z0 = near[0]
        field = near[2]
    # The sphere comes first: it is cheap, and gives the ellipsoid its origin and unit.
    for size in (10,) if near else (5, 10):
        # Integers sum exactly, and cost a board no allocation.
        whole: list[float] = [0] * 55
        count = 0
        scale = 1 / field
        for x, y, z, scatter, weight in points():
            x = (x - x0) * scale
            y = (y - y0) * scale
            z = (z - z0) * scale
            a, b, c = x * x, y * y, z * z
            terms = [1.0, x, y, z]
            if size > 5:
                terms += x * y, x * z, y * z, (a - b) * 0.5, (a + b - c - c) * 0.288675
            terms.append((a + b + c + scatter * scale * scale) * 0.5)
            add_outer(whole, [round(term * 1024) for term in terms], round(weight * 12))
            count += 1
            yield 60 + size * size
        sums = array("f", [value / (12 * 1024 * 1024) for value in whole])
        del whole
        total = sums[0]
        if count < 14 or not (yield from sweep(sums, size, range(4))):
            return None
        if size == 5:
            k, x, y, z = sums[10:14]
            x0 += x * field
            y0 += y * field
            z0 += z * field
            field *= abs(k + k + x * x + y * y + z * z) ** 0.5
        # The variances are large when the points lie near one plane or in one small cap.
        if not 12 < field < 120 or (sums[2] + sums[5] + sums[9]) * field * field < -12500:
            return None

    # A free fit measures the noise, which says how far to trust the points over `expected`.
    free = sums[:]
    for k in 14, 20, 27, 35, 44:
        free[k] += 0.001
    yield from sweep(free, 10, range(4, 9))
    noise = max(free[54] / (count - 9), 2e-5)
    a, b, c, d, e, f = _square(expected)
    scale = -3 / (a + c + f)
    prior = noise / 0.0064  # each term is expected to within 0.08
    for i, value in enumerate((b, d, e, (a - c) * 0.5, (a + c - f - f) * 0.288675)):
        sums[(i + 4) * (i + 7) // 2] += prior
        sums[49 + i] += prior * value * scale
    yield 100
    if not (yield from sweep(sums, 10, range(4, 9))):
        return None
    # Averaged over the sphere, hard iron turns the field by 2/3 of its square, soft iron by 1/10.
    variance = (sums[2] + sums[5] + sums[9]) * 0.667
    variance += (sums[14] + sums[20] + sums[27] + sums[35] + sums[44]) * 0.1

    k, x, y, z, b, d, e, a, f = sums[45:54]
    f *= 0.57735
    shape = (1 - a - f, -b, 1 + a - f, -d, -e, 1 + f + f)
    sums = array("f", (*shape, x, y, z, -k - k))
    determinant = yield from sweep(sums, 4, range(3))
    if determinant < 0.3 or sums[9] > -0.1:
        return None
    scale = determinant ** (-1 / 3)
    # Soft iron is the symmetric square root of the shape, scaled to a determinant of 1.
    root = [1.0, 0.0, 1.0, 0.0, 0.0, 1.0]
    for _ in range(9):
        a, b, c, d, e, f = root
        matrix = (a, b, d), (b, c, e), (d, e, f)
        root = [
            r + (s * scale - q) * 0.45
            for r, s, q in zip(root, shape, _square(matrix), strict=True)
        ]
        yield 90
    return (
        (x0 + sums[6] * field, y0 + sums[7] * field, z0 + sums[8] * field),
        matrix,
        field * (-sums[9] * scale) ** 0.5,
        (noise * count / total) ** 0.5,
        (-variance * noise) ** 0.5,
    )
