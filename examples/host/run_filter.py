"""Run the filter on readings of your own: here, a level board that turns 90 degrees right."""

from ninedof.fusion.angles import angles_deg
from ninedof.fusion.block import Block
from ninedof.fusion.kalman import KalmanFilter

fusion = KalmanFilter(use_magnetometer=False)
for _ in range(25):
    fusion.update(Block(duration_s=0.04, gyro_dps=(0.0, 0.0, -90.0), accel_g=(0.0, 0.0, 1.0)))
print("roll {:z.1f} pitch {:z.1f} heading {:.1f}".format(*angles_deg(fusion.quaternion)))
