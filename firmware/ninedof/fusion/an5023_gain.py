"""The Kalman gain of AN5023, one axis at a time.

The note keeps only the diagonals of its covariances (eq. 145 to 158), so eq. 170 falls apart
exactly into a 2x2 system for each axis and a scalar, and eq. 192 into a scalar for each axis.
"""

if False:
    from ninedof.hints import Vector


def axis_errors(
    previous: "Vector",
    gravity_z: float,
    field_z: "float | None",
    gravity_noise: float,
    field_noise: float,
    half_alpha: float,
    gyro_noise: float,
    offset_walk: float,
) -> "Vector":
    """One axis of K z (eq. 131): the errors in gravity tilt, field tilt and gyro offset.

    `previous` is the last step's result, whose squares stand in for a covariance. The `z` are
    the measured tilt errors, and without `field_z` this is the 6DOF filter (eq. 179).
    """
    gravity, field, offset = previous
    h = half_alpha
    # Qw: the variances (eq. 144, 147, 155) and the covariances with the offset (150, 153).
    p_offset = offset * offset + offset_walk
    drift = h * h * (p_offset + gyro_noise)
    walk = h * offset_walk
    c_gravity = gravity * offset - walk
    # Qw C', a row for each state, in the column of the gravity measurement (eq. 141).
    gravity_g = gravity * gravity + drift - h * c_gravity
    offset_g = c_gravity - h * p_offset
    # C Qw C' + Qv
    s_gg = gravity_g - h * offset_g + gravity_noise
    if field_z is None:
        weight = gravity_z / s_gg if s_gg > 0.0 else 0.0
        return (gravity_g * weight, 0.0, offset_g * weight)

    c_field = field * offset - walk
    field_m = field * field + drift - h * c_field
    offset_m = c_field - h * p_offset
    s_mm = field_m - h * offset_m + field_noise
    gravity_m = -h * c_gravity
    s_gm = gravity_m - h * offset_m
    determinant = s_gg * s_mm - s_gm * s_gm
    if not determinant > 1e-30:
        return (0.0, 0.0, 0.0)
    weight_g = (s_mm * gravity_z - s_gm * field_z) / determinant
    weight_m = (s_gg * field_z - s_gm * gravity_z) / determinant
    return (
        gravity_g * weight_g + gravity_m * weight_m,
        field_m * weight_m - h * c_field * weight_g,
        offset_g * weight_g + offset_m * weight_m,
    )
