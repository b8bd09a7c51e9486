"""Sends each estimate's lines, or drops them whole while the host is behind."""

import json

import micropython

from ninedof.protocol.link import line

if False:
    from typing import Any

    from ninedof.protocol.hints import Estimate, Sensor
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

    def send(self, has_estimate: bool) -> None:
        """Call after each poll. Raw samples go out with every block, at any `output_hz`."""
        sensor = self._sensor
        settings = sensor.settings
        has_block = sensor.sampler.blocks != self._blocks
        self._blocks = sensor.sampler.blocks
        lines = []
        if settings.format == "quaternion":
            if has_estimate:
                lines.append(self._estimate_line(sensor.tracker))
            for field in settings.fields:
                if has_block if field == "raw" else has_estimate:
                    from ninedof.protocol.formats import field_line

                    lines.append(field_line(sensor, field))
        elif has_estimate and settings.format != "none":
            from ninedof.protocol.formats import other_format

            lines.append(other_format(sensor))
        if lines:
            self._send_or_drop(lines)

    def announce_calibration(self) -> None:
        """Say so if another calibration applies from the next estimate on."""
        sensor = self._sensor
        if sensor.upkeep.calibration is not self._announced:
            self._announced = sensor.upkeep.calibration
            text = json.dumps(self._announced.to_dict())
            self._link.reply("calibration %d %s" % (sensor.tracker.sequence + 1, text))

    def _estimate_line(self, estimate: "Estimate") -> bytes:
        # MicroPython takes 0.7 ms to format four floats.
        digits = self._digits
        end = 0
        for part in estimate.quaternion:
            end = _put_decimal(digits, end, round(part * 1e5))
        text = b"Q,%d,%d" % (estimate.sequence, estimate.time_ms) + digits[:end]
        return line(text, b"0", b",%d" % estimate.flags)

    def _send_or_drop(self, lines: "list[bytes]") -> None:
        link = self._link
        if link.pending_bytes:
            link.flush()
            if link.is_behind():
                link.dropped_lines += len(lines)
                self._was_dropping = True
                return
        for each in lines:
            link.send(each)
        if self._was_dropping:
            self._was_dropping = False
            self._sensor.faults.event("host_behind", "lines were dropped while it did not read")
