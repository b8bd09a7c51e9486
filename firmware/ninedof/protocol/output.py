"""Sends each estimate's lines, or drops them whole while the host is behind."""

import json

from ninedof.protocol.link import line

if False:
    from ninedof.protocol.hints import Sensor
    from ninedof.protocol.link import Link

_ESTIMATE = b"Q,%d,%d,%s.%05d,%s.%05d,%s.%05d,%s.%05d"


def _decimal(part: float) -> "tuple[bytes, int]":
    # MicroPython formats an integer much faster than a float.
    count = round(part * 1e5)
    if count < 0:
        return (b"-1", 0) if count <= -100000 else (b"-0", -count)
    return (b"1", 0) if count >= 100000 else (b"0", count)


class Output:
    """What the board says unasked: estimates, raw samples and new calibrations."""

    def __init__(self, sensor: "Sensor", link: "Link") -> None:
        self._sensor = sensor
        self._link = link
        self._announced = sensor.calibration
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
                w, x, y, z = sensor.quaternion
                parts = _decimal(w) + _decimal(x) + _decimal(y) + _decimal(z)
                text = _ESTIMATE % ((sensor.sequence, sensor.time_ms) + parts)
                lines.append(line(text, b"0", b",%d" % sensor.flags))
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
        if sensor.calibration is not self._announced:
            self._announced = sensor.calibration
            text = json.dumps(self._announced.to_dict())
            self._link.reply("calibration %d %s" % (sensor.sequence + 1, text))

    def _send_or_drop(self, lines: "list[bytes]") -> None:
        link = self._link
        if link.pending_bytes:
            link.flush()
            if link.is_behind:
                link.dropped_lines += len(lines)
                self._was_dropping = True
                return
        for each in lines:
            link.send(each)
        link.flush()
        if self._was_dropping:
            self._was_dropping = False
            self._sensor.faults.event("host_behind", "lines were dropped while it did not read")
