"""A sensor's order and signs of axes, written as for `mounting`: `+y+x-z`."""

import re

import numpy as np
from numpy.typing import NDArray

from ninedof_tools.errors import NinedofError

Matrix = NDArray[np.float64]

AS_LOGGED = "+x+y+z"
REVERSED = "-x-y-z"


def parse_axes(sensor: str, text: str) -> Matrix:
    """The matrix from the log's columns to x, y and z. It may be a mirror, unlike a mounting."""
    tidy = re.sub(r"[\s,]", "", text.lower().replace("\u2212", "-"))
    terms = re.findall("([-+]?)([xyz])", tidy)
    if not re.fullmatch("([-+]?[xyz]){3}", tidy) or len({axis for _, axis in terms}) != 3:
        raise NinedofError(
            f"--{sensor}-axes takes each of x, y and z once, with its sign, "
            f"as in --{sensor}-axes=+y+x-z; not {text!r}"
        )
    matrix = np.zeros((3, 3))
    for row, (sign, axis) in enumerate(terms):
        matrix[row, "xyz".index(axis)] = -1.0 if sign == "-" else 1.0
    return matrix


def axes_text(matrix: Matrix) -> str:
    return "".join("+-"[int(row.sum() < 0)] + "xyz"[np.abs(row).argmax()] for row in matrix)
