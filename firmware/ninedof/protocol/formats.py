"""The text of every line but the default one, without its padding. See docs/protocol.md."""

import struct

from micropython import const

from ninedof.fusion.angles import angles_deg

if False:
    from collections.abc import Iterator
    from typing import Any

    from ninedof.hints import Vector
    from ninedof.protocol.hints import Sensor

_PART_SAMPLES = const(5)  # at most 105 bytes, for which even a crowded heap has a gap


def other_format(sensor: "Sensor") -> bytes:
    if sensor.settings.format == "adafruit":
        return b"Quaternion: %.5f, %.5f, %.5f, %.5f" % sensor.ahrs.enu_quaternion
    return b"roll:%.2f,pitch:%.2f,heading:%.2f" % _angles_deg(sensor)


def field_text(sensor: "Sensor", field: str) -> bytes:
    """For any value of the `fields` setting but raw."""
    ahrs = sensor.ahrs
    start = (sensor.tracker.sequence,)
    if field == "angles":
        return b"E,%d,%.2f,%.2f,%.2f" % (start + _angles_deg(sensor))
    if field == "acceleration":
        return b"A,%d,%.4f,%.4f,%.4f" % (start + ahrs.linear_acceleration_g())
    if field == "gyro_offset":
        return b"B,%d,%.3f,%.3f,%.3f" % (start + tuple(ahrs.filter.gyro_offset_dps))
    if field == "inclination":
        return b"I,%d,%.2f" % (start + (ahrs.filter.inclination_deg,))
    if field == "heading_accuracy":
        return b"H,%d,%.1f" % (start + (ahrs.heading_accuracy_deg,))
    gyro_dps, accel_g, mag_ut = sensor.readings()
    cells = _cells(b",%.4f", accel_g) + _cells(b",%.2f", gyro_dps) + _cells(b",%.2f", mag_ut)
    return b"S,%d" % start + cells


def _angles_deg(sensor: "Sensor") -> "Vector":
    return angles_deg(sensor.tracker.quaternion, sensor.settings.frame)


def _cells(pattern: bytes, reading: "Vector | None") -> bytes:
    return pattern * 3 % reading if reading else b",,,"


def raw_parts(sequence: int, sampler: "Any") -> "Iterator[bytes]":
    block = sampler.block
    use = (
        (block.accel_g is not None)
        + 2 * sampler.has_field
        + 4 * block.gyro_saturated
        + 8 * block.accel_saturated
    )
    yield b"R,%d,%d,%d,%d,%d" % (
        sequence, sampler.time_ms, sampler.duration_us, sampler.gap_us, use
    )  # fmt: skip
    for samples, count in (
        (sampler.gyro_counts, block.gyro_count),
        (sampler.accel_counts, sampler.accel_count),
        (sampler.mag_counts, 1 if sampler.mag_counts else 0),
    ):
        if not count:
            yield b","
        for first in range(0, count, _PART_SAMPLES):
            numbers = 3 * min(count - first, _PART_SAMPLES)
            pattern = (b" %d" if first else b",%d") + b" %d" * (numbers - 1)
            yield pattern % struct.unpack_from(">%dh" % numbers, samples, 6 * first)
