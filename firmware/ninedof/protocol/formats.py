"""The lines of every setting but the default. See docs/protocol.md."""

import struct

from ninedof.protocol.link import line

if False:
    from typing import Any

    from ninedof.hints import Vector
    from ninedof.protocol.hints import Sensor


def other_format(sensor: "Sensor") -> bytes:
    if sensor.settings.format == "adafruit":
        return line(b"Quaternion: %.5f, %.5f, %.5f, %.5f" % sensor.enu_quaternion, b"0")
    return line(b"roll:%.2f,pitch:%.2f,heading:%.2f" % sensor.angles_deg(), b"0")


def field_line(sensor: "Sensor", field: str) -> bytes:
    """The line of one value of the `fields` setting."""
    sequence = sensor.tracker.sequence
    if field == "raw":
        return line(_raw(sequence, sensor.sampler))
    if field == "angles":
        text = b"E,%d,%.2f,%.2f,%.2f" % ((sequence,) + sensor.angles_deg())
    elif field == "acceleration":
        text = b"A,%d,%.4f,%.4f,%.4f" % ((sequence,) + sensor.linear_acceleration_g())
    elif field == "gyro_offset":
        text = b"B,%d,%.3f,%.3f,%.3f" % ((sequence,) + sensor.gyro_offset_dps)
    elif field == "inclination":
        text = b"I,%d,%.2f" % (sequence, sensor.inclination_deg)
    elif field == "heading_accuracy":
        text = b"H,%d,%.1f" % (sequence, sensor.heading_accuracy_deg)
    else:
        text = b"S,%d,%s,%s,%s" % (
            sequence,
            _cells(b"%.4f,%.4f,%.4f", sensor.accel_g),
            _cells(b"%.2f,%.2f,%.2f", sensor.gyro_dps),
            _cells(b"%.2f,%.2f,%.2f", sensor.mag_ut),
        )
    return line(text, b" " if text.endswith(b",") else b"0")


def _cells(pattern: bytes, reading: "Vector | None") -> bytes:
    return pattern % reading if reading else b",,"


def _raw(sequence: int, sampler: "Any") -> bytes:
    block = sampler.block
    use = (
        (block.accel_g is not None)
        + 2 * sampler.has_field
        + 4 * block.gyro_saturated
        + 8 * block.accel_saturated
    )
    return b"R,%d,%d,%d,%d,%d,%s,%s,%s" % (
        sequence,
        sampler.time_ms,
        sampler.duration_us,
        sampler.gap_us,
        use,
        _counts(sampler.gyro_counts, block.gyro_count),
        _counts(sampler.accel_counts, sampler.accel_count) if sampler.accel_count else b"",
        _counts(sampler.mag_counts, 1) if sampler.mag_counts else b"",
    )


def _counts(samples: "bytearray | memoryview", count: int) -> bytes:
    return (b" %d" * (3 * count))[1:] % struct.unpack_from(">%dh" % (3 * count), samples)
