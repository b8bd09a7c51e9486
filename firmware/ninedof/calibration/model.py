"""The corrections for one board's sensors. docs/calibration.md describes their JSON."""

if False:
    from typing import Any

    from ninedof.fusion.block import Block
    from ninedof.hints import Vector

    Matrix = tuple[Vector, Vector, Vector]

_ZERO = (0.0, 0.0, 0.0)
_ONE = (1.0, 1.0, 1.0)


class Calibration:
    """Blank by default. Never change one: make another with `with_field` or `from_dict`.

    The constructor trusts its arguments; anything from outside goes through `from_dict`.
    """

    def __init__(
        self,
        hard_iron_ut: "Vector | None" = None,
        soft_iron: "Matrix" = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)),
        field_ut: "float | None" = None,
        fit_error_percent: "float | None" = None,
        accel_offset_g: "Vector" = _ZERO,
        accel_gain: "Vector" = _ONE,
        gyro_offset_dps: "Vector" = _ZERO,
    ) -> None:
        self.has_field = hard_iron_ut is not None
        self.hard_iron_ut = hard_iron_ut or _ZERO
        self.soft_iron = soft_iron
        self.field_ut = field_ut
        self.fit_error_percent = fit_error_percent
        self.accel_offset_g = accel_offset_g
        self.accel_gain = accel_gain
        self.gyro_offset_dps = gyro_offset_dps
        self.has_accel = accel_offset_g != _ZERO or accel_gain != _ONE

    def correct_field(self, mag_ut: "Vector") -> "Vector":
        """Return soft_iron x (raw - hard_iron)."""
        x, y, z = self.hard_iron_ut
        x = mag_ut[0] - x
        y = mag_ut[1] - y
        z = mag_ut[2] - z
        (a, b, c), (d, e, f), (g, h, i) = self.soft_iron
        return a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z

    def correct_accel(self, block: "Block") -> None:
        """Replace the block's acceleration with gain x (raw - offset)."""
        if self.has_accel and block.accel_g is not None:
            a, b, c = self.accel_gain
            d, e, f = self.accel_offset_g
            x, y, z = block.accel_g
            block.accel_g = a * (x - d), b * (y - e), c * (z - f)
            x, y, z = block.accel_moment_gs
            block.accel_moment_gs = a * x, b * y, c * z

    def with_field(
        self, hard_iron_ut: "Vector", soft_iron: "Matrix", field_ut: float, error_percent: float
    ) -> "Calibration":
        """Return a copy that has another magnetometer fit."""
        return Calibration(
            hard_iron_ut,
            soft_iron,
            field_ut,
            error_percent,
            self.accel_offset_g,
            self.accel_gain,
            self.gyro_offset_dps,
        )

    def to_dict(self) -> "dict[str, Any]":
        """Return the JSON form, rounded well below the sensors' noise so that it fits a line."""
        fitted = self.has_field
        return {
            "version": 1,
            "hard_iron_ut": _rounded(self.hard_iron_ut, 3) if fitted else None,
            "soft_iron": _rounded(self.soft_iron, 5) if fitted else None,
            "field_ut": _rounded(self.field_ut, 3),
            "fit_error_percent": _rounded(self.fit_error_percent, 2),
            "accel_offset_g": _rounded(self.accel_offset_g, 5),
            "accel_gain": _rounded(self.accel_gain, 5),
            "gyro_offset_dps": _rounded(self.gyro_offset_dps, 4),
        }

    @staticmethod
    def from_dict(document: object, base: "Calibration | None" = None) -> "Calibration":
        """Check the JSON form and raise ValueError if it is bad. `base` fills in absent keys."""
        from ninedof.calibration.document import parse

        return parse(document, base or Calibration())


def _rounded(value: "Any", digits: int) -> "Any":
    if isinstance(value, tuple):
        return [_rounded(item, digits) for item in value]
    return value and round(value, digits)
