"""The CSV that `ninedof replay` writes. Later releases may add columns at the end."""

from ninedof_tools.replay.estimates import Estimate

HEADER = (
    "time_s,qw,qx,qy,qz,roll_deg,pitch_deg,heading_deg,flags,linear_x_g,linear_y_g,linear_z_g,"
    "offset_x_dps,offset_y_dps,offset_z_dps,inclination_deg,heading_accuracy_deg\n"
)
_ROW = (
    "{:z.6f},{:z.7f},{:z.7f},{:z.7f},{:z.7f},{:z.3f},{:z.3f},{:z.3f},{},{:z.4f},{:z.4f},{:z.4f},"
    "{:z.4f},{:z.4f},{:z.4f},{:z.2f},{:.2f}\n"
)


def row(estimate: Estimate) -> str:
    roll_deg, pitch_deg, heading_deg = estimate.angles_deg
    return _ROW.format(
        estimate.time_s,
        *estimate.quaternion,
        roll_deg,
        pitch_deg,
        round(heading_deg, 3) % 360.0,
        estimate.flags,
        *estimate.linear_acceleration_g,
        *estimate.gyro_offset_dps,
        estimate.inclination_deg,
        estimate.heading_accuracy_deg,
    )
