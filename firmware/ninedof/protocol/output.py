"""Sends each estimate's lines, or drops them whole while the host is behind."""

import micropython

from ninedof.protocol.link import line

if False:
    from collections.abc import Callable
    from typing import Any

    from ninedof.protocol.hints import Sensor
    from ninedof.protocol.link import Link

    ptr8: Any


@micropython.viper
def _put_decimal(buffer: object, start: int, count: int) -> int:
    """Write a comma and count / 100000 with its five decimals, and return where they end."""
    text = ptr8(buffer)
    text[start] = 0x2C  # ","
    units = start + 1
    if count < 0:
        count = 0 - count
        text[units] = 0x2D  # "-"
        units += 1
    place = units + 6
    while place > units + 1:
        text[place] = 0x30 + count % 10  # 0x30 is "0"
        count //= 10
        place -= 1
    text[place] = 0x2E  # "."
    text[units] = 0x30 + count
    return units + 7


class Output:
    """What the board says unasked: estimates, raw samples and new calibrations."""

    def __init__(self, sensor: "Sensor", link: "Link") -> None:
        self._sensor = sensor
        self._link = link
        self._announced = sensor.upkeep.calibration
        self._digits = bytearray(b",-0.00000" * 4)
        self._blocks = 0
        self._was_dropping = False
        self._formats: "Any" = None
        self.load_formats()

    def load_formats(self) -> None:
        """Call when the settings may have changed. The default stream needs no more code."""
        settings = self._sensor.settings
        if settings.format in ("quaternion", "none") and not settings.fields:
            self._formats = None
        elif not self._formats:
            from ninedof.protocol import formats

            self._formats = formats

    def send(self, has_estimate: bool) -> None:
        """Call after each poll. Raw samples go out with every block, at any `output_hz`."""
        sensor = self._sensor
        link = self._link
        settings = sensor.settings
        has_block = sensor.sampler.blocks != self._blocks
        self._blocks = sensor.sampler.blocks
        if link.pending_bytes:
            link.flush()
        is_dropping = link.pending_bytes > 0 and link.is_behind()
        is_quaternion = settings.format == "quaternion"
        if has_estimate and settings.format != "none":
            if is_dropping:
                link.dropped_lines += 1
            else:
                link.send(self._estimate_line() if is_quaternion else self._other_line())
        for field in settings.fields if is_quaternion else ():
            if has_block if field == "raw" else has_estimate:
                if is_dropping:
                    link.dropped_lines += 1
                else:
                    self._insist(self._send_field, field)
        if link.pending_bytes and not is_dropping:
            link.flush()
        if self._was_dropping and not is_dropping:
            sensor.faults.event("host_behind", "lines were dropped while it did not read")
        self._was_dropping = is_dropping and settings.format != "none"

    def announce_calibration(self) -> None:
        """Say so if another calibration applies from the next estimate on."""
        sensor = self._sensor
        if sensor.upkeep.calibration is not self._announced:
            self._announced = sensor.upkeep.calibration
            self._insist(self._send_calibration, sensor.tracker.sequence + 1)

    def _insist(self, send: "Callable[[Any], None]", argument: object) -> None:
        """A line matters more than the calibrator's progress, if the heap has room for one."""
        try:
            send(argument)
        except MemoryError:
            self._sensor.upkeep.make_room()
            send(argument)

    def _send_calibration(self, sequence: int) -> None:
        self._link.reply("calibration %d" % sequence, self._announced.to_dict())

    def _estimate_line(self) -> bytes:
        estimate = self._sensor.tracker
        # MicroPython takes 0.7 ms to format four floats.
        digits = self._digits
        end = 0
        for part in estimate.quaternion:
            end = _put_decimal(digits, end, round(part * 1e5))
        text = b"Q,%d,%d" % (estimate.sequence, estimate.time_ms) + digits[:end]
        return line(text, b"0", b",%d" % estimate.flags)

    def _other_line(self) -> bytes:
        return line(self._formats.other_format(self._sensor), b"0")

    def _send_field(self, field: str) -> None:
        sensor = self._sensor
        if field == "raw":
            self._link.send_parts(self._formats.raw_parts(sensor.tracker.sequence, sensor.sampler))
        else:
            text = self._formats.field_text(sensor, field)
            self._link.send(line(text, b" " if text.endswith(b",") else b"0"))
