"""The corrections for one board's sensors. docs/calibration.md describes their JSON."""

from math import radians

from ninedof.fusion.quaternion import from_rotation, rotate

if False:
    from typing import Any

    from ninedof.fusion.block import Block
    from ninedof.hints import Vector

    Matrix = tuple[Vector, Vector, Vector]

_ZERO = (0.0, 0.0, 0.0)
_ONE = (1.0, 1.0, 1.0)
_IDENTITY = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))

# Each key of the JSON, and its decimals: well below the sensors' noise, yet all fit on a line.
_DECIMALS = (
    ("hard_iron_ut", 3),
    ("soft_iron", 5),
    ("field_ut", 3),
    ("fit_error_percent", 2),
    ("accel_offset_g", 5),
    ("accel_gain", 5),
    ("gyro_offset_dps", 4),
    ("gyro_matrix", 5),
    ("accel_cross_axis", 5),
    ("field_alignment_deg", 3),
    ("level_axis", 3),
    ("level_doubt_ut", 2),
    ("field_error_ut", 2),
)
_ALWAYS_WRITTEN = 7  # the rest are optional, and are left out while they are None

# The keys that one fit of the field sets.
FIT_KEYS = (
    "hard_iron_ut", "soft_iron", "field_ut", "fit_error_percent", "level_axis",
    "level_doubt_ut", "field_error_ut",
)  # fmt: skip


class Calibration:
    """Blank by default. Never change one: make another with `replaced` or `from_dict`.

    The constructor trusts its arguments; anything from outside goes through `from_dict`.
    """

    def __init__(
        self,
        hard_iron_ut: "Vector | None" = None,
        soft_iron: "Matrix" = _IDENTITY,
        field_ut: "float | None" = None,
        fit_error_percent: "float | None" = None,
        accel_offset_g: "Vector" = _ZERO,
        accel_gain: "Vector" = _ONE,
        gyro_offset_dps: "Vector" = _ZERO,
        gyro_matrix: "Matrix | None" = None,
        accel_cross_axis: "Vector | None" = None,
        field_alignment_deg: "Vector | None" = None,
        level_axis: "Vector | None" = None,
        level_doubt_ut: "float | None" = None,
        field_error_ut: "float | None" = None,
    ) -> None:
        self.has_field = hard_iron_ut is not None
        self.hard_iron_ut = hard_iron_ut or _ZERO
        self.soft_iron = soft_iron
        self.field_ut = field_ut
        self.fit_error_percent = fit_error_percent
        self.accel_offset_g = accel_offset_g
        self.accel_gain = accel_gain
        self.gyro_offset_dps = gyro_offset_dps  # what is left at rest after `gyro_matrix`
        self.gyro_matrix = gyro_matrix
        self.accel_cross_axis = accel_cross_axis  # xy, xz and yz of a symmetric matrix
        self.field_alignment_deg = field_alignment_deg  # a rotation vector
        self.level_axis = level_axis  # the only axis that the field's fit saw turns about
        self.level_doubt_ut = level_doubt_ut  # of the hard iron along that axis
        self.field_error_ut = field_error_ut  # the fit's doubt of the field across the vertical
        self.has_accel = accel_offset_g != _ZERO or accel_gain != _ONE or bool(accel_cross_axis)
        # Two matrices are multiplied once here, so that a block pays for one.
        self._field_matrix = (
            _turned(soft_iron, field_alignment_deg) if field_alignment_deg else soft_iron
        )
        self._accel_matrix = _crossed(accel_gain, accel_cross_axis) if accel_cross_axis else None

    def correct(self, block: "Block") -> None:
        """Correct all three sensors in place. Without a fit the field is taken out.

        The gyro's offset stays in, for the filter to follow. The moments skip the matrices:
        they are small corrections themselves, so a percent of them is not worth the time.
        """
        if self.gyro_matrix:
            (a, b, c), (d, e, f), (g, h, i) = self.gyro_matrix
            x, y, z = block.gyro_dps
            block.gyro_dps = a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z
        if self.has_accel and block.accel_g is not None:
            block.accel_g = self.correct_acceleration(block.accel_g)
            a, b, c = self.accel_gain
            x, y, z = block.accel_moment_gs
            block.accel_moment_gs = a * x, b * y, c * z
        if block.mag_ut and self.has_field:
            block.mag_ut = self.correct_field(block.mag_ut)
            if block.mag_mean_ut:
                block.mag_mean_ut = self.correct_field(block.mag_mean_ut)
        else:
            block.mag_ut = block.mag_mean_ut = None

    def correct_rates(self, gyro_dps: "Vector") -> "Vector":
        """Return gyro_matrix x raw, for one sample."""
        if not self.gyro_matrix:
            return gyro_dps
        x, y, z = gyro_dps
        (a, b, c), (d, e, f), (g, h, i) = self.gyro_matrix
        return a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z

    def correct_acceleration(self, accel_g: "Vector") -> "Vector":
        """Return cross-axis x gain x (raw - offset)."""
        x, y, z = accel_g
        a, b, c = self.accel_offset_g
        x, y, z = x - a, y - b, z - c
        if not self._accel_matrix:
            a, b, c = self.accel_gain
            return a * x, b * y, c * z
        (a, b, c), (d, e, f), (g, h, i) = self._accel_matrix
        return a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z

    def correct_field(self, mag_ut: "Vector") -> "Vector":
        """Return alignment x soft_iron x (raw - hard_iron)."""
        x, y, z = self.hard_iron_ut
        x = mag_ut[0] - x
        y = mag_ut[1] - y
        z = mag_ut[2] - z
        (a, b, c), (d, e, f), (g, h, i) = self._field_matrix
        return a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z

    def replaced(self, **changes: "Any") -> "Calibration":
        """Return a copy in which these arguments of the constructor differ."""
        values = self._values()
        values.update(changes)
        return Calibration(**values)

    def with_field(
        self,
        hard_iron_ut: "Vector",
        soft_iron: "Matrix",
        field_ut: "float | None",
        error_percent: "float | None",
        level_axis: "Vector | None" = None,
        level_doubt_ut: "float | None" = None,
        field_error_ut: "float | None" = None,
    ) -> "Calibration":
        """Return a copy that has another magnetometer fit. The chip's alignment stays."""
        return self.replaced(
            hard_iron_ut=hard_iron_ut,
            soft_iron=soft_iron,
            field_ut=field_ut,
            fit_error_percent=error_percent,
            level_axis=level_axis,
            level_doubt_ut=level_doubt_ut,
            field_error_ut=field_error_ut,
        )

    def to_dict(self) -> "dict[str, Any]":
        """Return the JSON form."""
        document: "dict[str, Any]" = {"version": 1}
        for index, (key, decimals) in enumerate(_DECIMALS):
            value = getattr(self, key)
            if value is not None or index < _ALWAYS_WRITTEN:
                document[key] = _rounded(value, decimals)
        if not self.has_field:
            document["hard_iron_ut"] = document["soft_iron"] = None
        return document

    @staticmethod
    def from_dict(document: object, base: "Calibration | None" = None) -> "Calibration":
        """Check the JSON form and raise ValueError if it is bad. `base` fills in absent keys."""
        from ninedof.calibration.document import checked_values

        return Calibration(**checked_values(document, (base or Calibration())._values()))

    def _values(self) -> "dict[str, Any]":
        values = {key: getattr(self, key) for key, _ in _DECIMALS}
        if not self.has_field:
            values["hard_iron_ut"] = None
        return values


def _turned(matrix: "Matrix", turn_deg: "Vector") -> "Matrix":
    turn = from_rotation(radians(turn_deg[0]), radians(turn_deg[1]), radians(turn_deg[2]))
    (a, d, g), (b, e, h), (c, f, i) = (rotate(turn, column) for column in zip(*matrix))
    return (a, b, c), (d, e, f), (g, h, i)


def _crossed(gain: "Vector", cross_axis: "Vector") -> "Matrix":
    x, y, z = gain
    xy, xz, yz = cross_axis
    return (x, xy * y, xz * z), (xy * x, y, yz * z), (xz * x, yz * y, z)


def _rounded(value: "Any", digits: int) -> "Any":
    if isinstance(value, tuple):
        return [_rounded(item, digits) for item in value]
    return value and round(value, digits)
