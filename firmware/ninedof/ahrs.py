"""Readings of any sensor in, orientation out. docs/ahrs.md is the manual.

The stages are calibration, the filter, then mounting, declination, tare and frame. The filter
always runs in the sensor's axes and in ENU, so none of the later stages disturbs it. What only
some programs need is imported when it is first used, to spare a board's heap.
"""

from math import radians

from ninedof.calibration.model import Calibration
from ninedof.fusion.flags import REST, SAMPLES_LOST
from ninedof.fusion.frames import from_enu, vector_from_enu
from ninedof.fusion.quaternion import conjugate, from_rotation, multiply, normalize, rotate

if False:
    from collections.abc import Sequence
    from typing import Any

    from ninedof.calibration.magnetometer import MagnetometerCalibrator
    from ninedof.fusion.block import Block
    from ninedof.fusion.gatherer import Gatherer
    from ninedof.hints import Quaternion, Vector

# The options have the names and values of the board's settings.
OPTIONS: "dict[str, Any]" = {
    "filter": "default",
    "sensors": "9dof",
    "gyro_delay_ms": 0,
    "accel_delay_ms": 0,
    "mag_delay_ms": 0,
    "frame": "enu",
    "mounting": "+x+y+z",
    "declination_deg": 0,
    "tare": None,
}
_DELAYS = ("gyro_delay_ms", "accel_delay_ms", "mag_delay_ms")
_RESTARTING = ("filter", "sensors") + _DELAYS
_FIELD_KEYS = ("has_field", "hard_iron_ut", "soft_iron", "field_ut", "field_alignment_deg")
_MISTAKEN_DPS = 2.0  # two estimates of the gyro's offset never differ by this much at true rest
_REFINED_UT = 2.0  # a calibration that moves the field by less leaves the heading locked
_LONGEST_BLOCK_S = 0.08  # of single samples; the note's filter is tuned to blocks of 40 ms


def options_of(settings: object) -> "dict[str, Any]":
    """The options among a board's settings."""
    return {name: getattr(settings, name) for name in OPTIONS}


class Ahrs:
    """An attitude and heading reference: call `update` with each sample, and read `quaternion`.

    It starts from `calibration`, an object or its dictionary, and calibrates the magnetometer
    itself. With `calibrated=True` it uses the field from the start, though it has no fit. Without
    `gyro_range_dps`, it has to find where the gyro clips. `options` are those of OPTIONS.
    """

    def __init__(
        self,
        calibration: "Calibration | dict[str, Any] | None" = None,
        *,
        calibrated: bool = False,
        auto_calibrate: bool = True,
        gyro_range_dps: "float | None" = None,
        **options: "Any",
    ) -> None:
        if auto_calibrate not in (True, False):  # the setting's "off" would pass for true
            raise ValueError("auto_calibrate takes True or False")
        self.calibration = Calibration() if calibration is None else _as_calibration(calibration)
        if calibrated and not self.calibration.has_field:
            self.calibration = self.calibration.replaced(hard_iron_ut=(0.0, 0.0, 0.0))
        self.auto_calibrate = auto_calibrate
        self.raw_mag_ut: "Vector | None" = None  # of the last block
        self.flags = 0
        self.is_ready = False
        self.options = OPTIONS
        self.filter: "Any" = None
        self._filter_class: "Any" = None
        self._gyro_range_dps = gyro_range_dps
        self._doubt_ut = 0.0  # the calibrator's
        self._calibrator: "MagnetometerCalibrator | None" = None
        self._gatherer: "Gatherer | None" = None
        self._block: "Block | None" = None
        self._sensor_quaternion: "Quaternion" = (1.0, 0.0, 0.0, 0.0)
        self.configure(**options)

    def update(
        self,
        gyro_dps: "Sequence[float]",
        accel_g: "Sequence[float]",
        mag_ut: "Sequence[float] | None",
        duration_s: float,
    ) -> None:
        """Take one sample, which stands for the `duration_s` since the last.

        A wrong type or length raises TypeError or ValueError, and changes nothing. A reading
        that is not finite is left out.
        """
        gatherer = self._gatherer or self._start_gathering()
        if gatherer.add(gyro_dps, accel_g, mag_ut, duration_s):
            block = gatherer.take()
            self._history.add(block, self.flags & REST != 0)
            self.update_block(block)
            if self.auto_calibrate and (self._calibrator or self.raw_mag_ut):
                self.calibrate()

    def check(self) -> str:
        """Say in words whether the samples have the right units and axes.

        It judges the last ten seconds of motion, and begins with "ok", "wrong" or "not sure".
        """
        from ninedof.calibration.check import describe

        interval_s = (self._gatherer or self._start_gathering()).interval_s
        return describe(self._history.steps(), interval_s)

    def update_block(self, block: "Block") -> None:
        """Fuse about 40 ms of raw readings. The block is calibrated in place."""
        self._block = block
        self.raw_mag_ut = block.mag_ut
        self.calibration.correct(block)
        fusion = self.filter
        fusion.update(block)
        if self.calibration.level_axis:
            self._state_doubt()
        self.flags = fusion.flags | SAMPLES_LOST if block.gap_s else fusion.flags
        if not self.is_ready and block.accel_g:
            self.is_ready = True
        self._sensor_quaternion = fusion.quaternion

    def carry(self, gyro_dps: "Vector", duration_s: float) -> None:
        """Turn the estimate on from the last block's end, by the mean raw rate since then.

        The filter is not touched, so the next block must hold the same samples again.
        """
        x, y, z = gyro_dps
        turn_deg = x * duration_s, y * duration_s, z * duration_s
        self._sensor_quaternion = self._carried(turn_deg, duration_s)

    def calibrate(self) -> "Calibration | None":
        """Show the last block to the calibrator. Returns a new calibration, already in force."""
        block = self._block
        if not block:
            return None
        calibrator = self._calibrator or self.calibrator
        fit = calibrator.update(self.raw_mag_ut, block, self.filter)
        if fit:
            self.set_calibration(fit)
            if self.flags & REST and calibrator.tracker:
                self._question_rest(calibrator.tracker.offset_dps(), block)
        if calibrator.doubt_ut != self._doubt_ut:
            self._doubt_ut = calibrator.doubt_ut
            self._state_doubt()
        return fit

    @property
    def quaternion(self) -> "Quaternion":
        """w, x, y, z from the device's axes to the world frame, with w >= 0."""
        return from_enu(self._aligned(), self._frame)

    @property
    def enu_quaternion(self) -> "Quaternion":
        """The same in ENU, whatever the frame."""
        return self._aligned()

    @property
    def heading_accuracy_deg(self) -> float:
        """The bound on the heading's error, 95 % of the time; 180 if it is not from north."""
        accuracy_deg: float = self.filter.heading_accuracy_deg
        return accuracy_deg

    @property
    def calibrator(self) -> "MagnetometerCalibrator":
        if not self._calibrator:
            from ninedof.calibration.magnetometer import MagnetometerCalibrator

            self._calibrator = MagnetometerCalibrator(self.calibration)
        return self._calibrator

    def drop_calibrator(self) -> None:
        """Free its memory. The next `calibrate` starts another."""
        self._calibrator = None

    def angles_deg(self) -> "Vector":
        """Roll, pitch and compass heading."""
        from ninedof.fusion.angles import angles_deg

        return angles_deg(self.quaternion, self._frame)

    def linear_acceleration_g(self) -> "Vector":
        """The last block's acceleration without gravity, in the world frame of `quaternion`."""
        vector = self.filter.linear_acceleration_g()
        return vector_from_enu(rotate(self._world, vector) if self._world else vector, self._frame)

    def readings(self) -> "tuple[Vector | None, Vector | None, Vector | None]":
        """The last block's calibrated gyro_dps, accel_g and mag_ut, in the device's axes."""
        block = self._block
        if not block:
            return None, None, None
        x, y, z = block.gyro_dps
        a, b, c = self.filter.gyro_offset_dps
        turned = self._to_device_axes
        return turned((x - a, y - b, z - c)), turned(block.accel_g), turned(block.mag_ut)

    def rates_dps(self, gyro_dps: "Vector") -> "Vector | None":
        """One raw reading of the gyro, calibrated and in the device's axes."""
        x, y, z = self.calibration.correct_rates(gyro_dps)
        a, b, c = self.filter.gyro_offset_dps
        return self._to_device_axes((x - a, y - b, z - c))

    def configure(self, **changes: "Any") -> None:
        """Change options; on an error none has changed. The filter's own restart it."""
        old = self.options
        options = dict(old)
        options.update(changes)
        world = body = None
        if options != OPTIONS:
            from ninedof.fusion.options import checked_turns

            world, body = checked_turns(options, OPTIONS)
        self.options = options
        self._frame: str = options["frame"]
        self._world = world
        self._body = body
        if options["filter"] != old["filter"]:
            self._filter_class = self._gatherer = None
        if not self.filter:
            self._start(self.calibration)
        elif any(options[name] != old[name] for name in _RESTARTING):
            self.restart()

    def tare(self, heading_only: bool = False) -> "Quaternion":
        """Make the present pose, or its heading, the zero. Returns the new `tare` option."""
        from ninedof.fusion.alignment import tare_for

        if not self.is_ready:
            raise RuntimeError("there is no estimate yet")
        tare = tare_for(self._aligned(), self.options["tare"], self._frame, heading_only)
        self.configure(tare=tare)
        return tare

    def set_calibration(self, calibration: "Calibration | dict[str, Any]") -> None:
        """Use another calibration from the next block on."""
        old = self.calibration
        self.calibration = new = _as_calibration(calibration)
        is_other = any(getattr(old, name) != getattr(new, name) for name in _FIELD_KEYS)
        # The note's filter starts again at any change, so that its output stays as released.
        is_default = self.options["filter"] == "default"
        if is_other and not (is_default and _is_refinement(old, new, self.raw_mag_ut)):
            self.filter.restart_heading(new.field_ut)
        calibrator = self._calibrator
        if calibrator and calibrator.calibration is not new:
            calibrator.calibration = new
            if is_other:
                calibrator.begin(False)
        self._state_doubt()

    def learnt_calibration(self) -> Calibration:
        """The calibration, with the filter's gyro offset as its starting value."""
        offset_dps = [round(rate, 4) for rate in self.filter.gyro_offset_dps]
        return Calibration.from_dict({"gyro_offset_dps": offset_dps}, self.calibration)

    def restart(self, calibration: "Calibration | None" = None) -> Calibration:
        """Start the filter afresh from `calibration`, or else the learnt one, and return that."""
        calibration = calibration or self.learnt_calibration()
        self._start(calibration)
        return calibration

    def _start(self, calibration: Calibration) -> None:
        options = self.options
        arguments: "dict[str, Any]" = {
            "use_magnetometer": options["sensors"] == "9dof",
            "gyro_offset_dps": calibration.gyro_offset_dps,
            "field_ut": calibration.field_ut,
        }
        if options["filter"] == "default":
            for name in _DELAYS:
                arguments[name[:-2] + "s"] = options[name] / 1000
        self.filter = None  # a small heap has no room for two
        # The class is kept because a board may forget its module, which is slow to load again.
        self._filter_class = self._filter_class or _load_filter(options["filter"])
        self.filter = self._filter_class(**arguments)
        self._state_doubt()
        self.flags = 0
        self.is_ready = False
        self._sensor_quaternion = self.filter.quaternion

    def _question_rest(self, offset_dps: "Vector", block: "Block") -> None:
        """Without a field the filter can take a steady turn for rest, and learn it as offset."""
        learnt_dps = self.filter.gyro_offset_dps
        if any(abs(a - b) > _MISTAKEN_DPS for a, b in zip(offset_dps, learnt_dps)):
            self._start(self.calibration.replaced(gyro_offset_dps=offset_dps))
            self.filter.update(block)  # so that no estimate is missing
            self.is_ready = True
            self._sensor_quaternion = self.filter.quaternion

    def _state_doubt(self) -> None:
        """Tell the filter how wrong the level field may be."""
        calibration = self.calibration
        variance = self._doubt_ut**2 + (calibration.field_error_ut or 0.0) ** 2
        if calibration.level_axis:  # tilting brings the iron along that axis into the level field
            x, y, _ = rotate(self.filter.quaternion, calibration.level_axis)
            variance += (x * x + y * y) * (calibration.level_doubt_ut or 0.0) ** 2
        self.filter.field_error_ut = variance**0.5

    def _start_gathering(self) -> "Gatherer":
        from ninedof.calibration.history import History
        from ninedof.fusion.gatherer import BLOCK_S, Gatherer

        longest_s = _LONGEST_BLOCK_S if self.options["filter"] == "default" else BLOCK_S
        self._history = History()
        self._gatherer = Gatherer(longest_s, self._gyro_range_dps)
        return self._gatherer

    def _aligned(self) -> "Quaternion":
        quaternion = self._sensor_quaternion
        gatherer = self._gatherer
        if gatherer and gatherer.duration_s:  # this costs time, so it waits until somebody reads
            quaternion = self._carried(gatherer.turn_deg(), gatherer.duration_s)
        if self._body:
            quaternion = normalize(multiply(quaternion, self._body))
        if self._world:
            quaternion = normalize(multiply(self._world, quaternion))
        return quaternion

    def _carried(self, turn_deg: "Vector", duration_s: float) -> "Quaternion":
        fusion = self.filter
        x, y, z = self.calibration.correct_rates(turn_deg)
        a, b, c = fusion.gyro_offset_dps
        turn = from_rotation(
            radians(x - a * duration_s), radians(y - b * duration_s), radians(z - c * duration_s)
        )
        quaternion = multiply(fusion.quaternion, turn)
        return quaternion if quaternion[0] >= 0.0 else normalize(quaternion)

    def _to_device_axes(self, vector: "Vector | None") -> "Vector | None":
        return rotate(conjugate(self._body), vector) if vector and self._body else vector


def _load_filter(name: str) -> "Any":
    if name == "an5023":
        from ninedof.fusion.an5023 import An5023Filter

        return An5023Filter
    from ninedof.fusion.kalman import KalmanFilter

    return KalmanFilter


def _is_refinement(old: Calibration, new: Calibration, mag_ut: "Vector | None") -> bool:
    if not (old.has_field and new.has_field):
        return False
    mag_ut = mag_ut or old.hard_iron_ut
    moves = [a - b for a, b in zip(old.correct_field(mag_ut), new.correct_field(mag_ut))]
    moves.append((old.field_ut or 0.0) - (new.field_ut or 0.0))
    return sum(move * move for move in moves) < _REFINED_UT * _REFINED_UT


def _as_calibration(calibration: "Calibration | dict[str, Any]") -> Calibration:
    if isinstance(calibration, Calibration):
        return calibration
    return Calibration.from_dict(calibration)
