"""The summary of one filter step's samples."""

if False:
    from ninedof.hints import Vector

_ZERO = (0.0, 0.0, 0.0)


class Block:
    """About 40 ms of samples in the sensor's axes. Filters read it and keep no reference.

    Each sample stands for the interval that ends at its time, and the estimate holds at the
    block's end. A moment is the covariance of a channel with time, mean((t - mean t) * value):
    with the mean, it is the straight line through the samples, which keeps the fast motion.
    """

    def __init__(
        self,
        duration_s: float = 0.04,
        gyro_dps: "Vector" = _ZERO,
        accel_g: "Vector | None" = None,
        mag_ut: "Vector | None" = None,
    ) -> None:
        self.duration_s = duration_s
        self.gyro_count = 1
        self.gyro_dps = gyro_dps  # mean
        self.gyro_moment_deg = _ZERO
        self.accel_g = accel_g  # mean; None when there is nothing to trust
        self.accel_moment_gs = _ZERO
        self.mag_ut = mag_ut  # newest; None when there is nothing to trust
        self.mag_mean_ut: "Vector | None" = None  # only a log has more than the newest
        self.gyro_saturated = False
        self.accel_saturated = False
        # Time that passed unseen before this block. The filter bridges it and then recovers.
        self.gap_s = 0.0
