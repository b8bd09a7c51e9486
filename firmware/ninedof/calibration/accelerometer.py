"""Fits the accelerometer's offset and gain to readings taken at rest on six faces."""

from math import sqrt

if False:
    from collections.abc import Sequence

    from ninedof.hints import Vector


def fit_six_faces(readings_g: "Sequence[Vector]") -> "tuple[list[float], list[float]]":
    """Offset and gain, from the mean readings with +x, -x, +y, -y, +z and -z upward.

    Only each reading's length is used, so a face may lean by some 20 degrees.
    """
    offset_g = [0.0, 0.0, 0.0]
    gain = [1.0, 1.0, 1.0]

    def true_size_g(reading: "Vector", axis: int) -> float:
        across = [gain[i] * (reading[i] - offset_g[i]) for i in range(3) if i != axis]
        return sqrt(max(1.0 - across[0] ** 2 - across[1] ** 2, 0.25))

    for _ in range(20):
        for axis in range(3):
            up, down = readings_g[2 * axis], readings_g[2 * axis + 1]
            if not (0.5 < up[axis] < 2 and -2 < down[axis] < -0.5):
                raise ValueError("the faces must come in the order +x, -x, +y, -y, +z, -z")
            up_g = true_size_g(up, axis)
            gain[axis] = (up_g + true_size_g(down, axis)) / (up[axis] - down[axis])
            offset_g[axis] = up[axis] - up_g / gain[axis]
    return offset_g, gain
