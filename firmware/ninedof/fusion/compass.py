"""A tilt-compensated compass: orientation from two readings, with no gyro and no state."""

from ninedof.fusion.frames import check_frame, from_enu
from ninedof.fusion.least_squares import direction, fit_directions, orientation, sphere_noise

if False:
    from ninedof.hints import Quaternion, Vector


def compass(
    accel_g: "Vector",
    mag_ut: "Vector",
    *,
    frame: str = "enu",
    field_ut: "float | None" = None,
    inclination_deg: "float | None" = None,
) -> "Quaternion | None":
    """The orientation; None if a reading is zero or not finite, or the two are parallel.

    Tilt comes from the accelerometer alone, unless both the local field's strength and its
    inclination are given. Then this is the least-squares fit of AN5023's section 3, in which
    the reading that lies closer to its sphere counts for more.
    """
    check_frame(frame)
    if (field_ut, inclination_deg) != (None, None) and not (
        field_ut and inclination_deg is not None and field_ut > 1 and abs(inclination_deg) <= 90
    ):
        raise ValueError("give field_ut above 1 and inclination_deg within 90, or neither")
    up, accel_square = direction(accel_g)
    field, mag_square = direction(mag_ut)
    if up is None or field is None:
        return None
    mag_noise = sphere_noise(mag_square, field_ut) if field_ut else 0.0
    fit = fit_directions(up, field, sphere_noise(accel_square, 1.0), mag_noise, inclination_deg)
    return from_enu(orientation(fit[0], fit[1]), frame) if fit else None
