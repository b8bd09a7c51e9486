"""Both chip models on one bus, moved by one motion."""

from numpy.typing import ArrayLike

from ninedof_tools.sim.bus import Device, I2cBus
from ninedof_tools.sim.chip_errors import ChipErrors
from ninedof_tools.sim.fxas_model import FxasModel
from ninedof_tools.sim.fxos_model import FxosModel
from ninedof_tools.sim.motion import Motion, Still

# Strong distortion, for trying out calibration: 90 uT of hard iron and 7 % of soft iron.
HARD_IRON_UT = (58.0, -45.0, -52.0)
SOFT_IRON = ((1.06, 0.025, -0.015), (0.025, 0.945, 0.02), (-0.015, 0.02, 1.0))


class SensorRig:
    """A breakout board. The chips' attributes can be changed at any time between runs.

    By default the chips have the data sheets' noise, clocks that are off by +1 % (gyro) and
    -0.6 %, and a gyro offset of about 1 deg/s. With `ideal` they have none of these. `errors`
    gives every gain and offset at once.
    """

    def __init__(
        self,
        motion: Motion | None = None,
        seed: int = 0,
        *,
        ideal: bool = False,
        errors: ChipErrors | None = None,
        hard_iron_ut: ArrayLike = (0.0, 0.0, 0.0),
        soft_iron: ArrayLike = 1.0,
        gyro_offset_dps: ArrayLike | None = None,
        gyro_clock_error: float | None = None,
        fxos_address: int = 0x1F,
        fxas_address: int = 0x21,
    ) -> None:
        self.fxos = FxosModel(fxos_address, seed)
        self.fxas = FxasModel(fxas_address, seed)
        self.bus = I2cBus((self.fxas, self.fxos), seed)
        self._chips = (self.fxos, self.fxas)
        self.motion = Still() if motion is None else motion
        self.fxos.hard_iron_ut, self.fxos.soft_iron = hard_iron_ut, soft_iron
        if ideal:
            self.fxos.noise = self.fxas.noise = 0.0
        else:
            self.fxos.clock_error, self.fxas.clock_error = -0.006, 0.01
            self.fxas.offset_dps = (0.8, -1.1, -0.1)
        if errors:
            self.fxas.gain, self.fxas.offset_dps = errors.gyro_matrix, errors.gyro_offset_dps
            self.fxos.gain, self.fxos.offset_g = errors.accel_matrix, errors.accel_offset_g
            self.fxos.soft_iron, self.fxos.hard_iron_ut = errors.mag_matrix, errors.hard_iron_ut
        if gyro_offset_dps is not None:
            self.fxas.offset_dps = gyro_offset_dps
        if gyro_clock_error is not None:
            self.fxas.clock_error = gyro_clock_error

    @property
    def motion(self) -> Motion:
        """Its time is the board's `time_s`, which runs on through resets and power cuts."""
        return self.fxos.motion

    @motion.setter
    def motion(self, motion: Motion) -> None:
        self.fxos.motion = self.fxas.motion = motion

    @property
    def temperature_c(self) -> float:
        return self.fxos.temperature_c

    @temperature_c.setter
    def temperature_c(self, temperature_c: float) -> None:
        self.fxos.temperature_c = self.fxas.temperature_c = temperature_c

    def advance(self, time_s: float) -> None:
        """Bring the chips up to this time. A board does so whenever it stops running."""
        for chip in self._chips:
            chip.advance(time_s)

    def add_foreign_device(self, address: int, value: int = 0x00) -> Device:
        """Put another chip on the bus, all of whose registers read as `value`."""
        device = Device(address, value)
        self.bus.devices.append(device)
        return device

    def leave_running(self) -> None:
        """Leave both chips active on other settings, with their FIFOs overflowed."""
        for chip in self._chips:
            chip.leave_running()

    def unplug(self, *, power_lost: bool = True) -> None:
        for chip in self._chips:
            chip.unplug(power_lost=power_lost)

    def plug(self) -> None:
        for chip in self._chips:
            chip.plug()

    def power_cycle(self) -> None:
        self.bus.power_cycle()
        for chip in self._chips:
            chip.power_cycle()
