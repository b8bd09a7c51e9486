"""The lines of one estimate, for every setting but the default. See docs/protocol.md."""

import struct

from ninedof.protocol.link import line

if False:
    from ninedof.device.sensor import OrientationSensor
    from ninedof.sampling.sampler import Sampler


def other_format(sensor: "OrientationSensor") -> bytes:
    name = sensor.settings.format
    if name == "adafruit":
        return line(b"Quaternion: %.5f, %.5f, %.5f, %.5f" % sensor._estimator.enu_quaternion, b"0")
    if name == "plotter":
        return line(b"roll:%.2f,pitch:%.2f,heading:%.2f" % sensor.angles_deg(), b"0")
    return b""


def extra_fields(sensor: "OrientationSensor") -> bytes:
    lines = b""
    sequence = sensor.sequence
    fusion = sensor._estimator.filter
    for field in sensor.settings.fields:
        if field == "angles":
            text = b"E,%d,%.2f,%.2f,%.2f" % ((sequence,) + sensor.angles_deg())
        elif field == "acceleration":
            text = b"A,%d,%.4f,%.4f,%.4f" % ((sequence,) + sensor.linear_acceleration_g())
        elif field == "gyro_offset":
            text = b"B,%d,%.3f,%.3f,%.3f" % ((sequence,) + tuple(fusion.gyro_offset_dps))
        elif field == "inclination":
            text = b"I,%d,%.2f" % (sequence, fusion.inclination_deg)
        else:
            text = b"R,%d,%d,%s" % (sequence, sensor.time_ms, _raw(sensor))
        lines += line(text, b" " if field == "raw" else b"0")
    return lines


def _raw(sensor: "OrientationSensor") -> bytes:
    sampler: "Sampler" = sensor._sampler
    block = sampler.block
    use = (
        (block.accel_g is not None)
        + 2 * (sensor._raw_mag_ut is not None)
        + 4 * block.gyro_saturated
        + 8 * block.accel_saturated
    )
    return b"%d,%d,%d,%s,%s,%s" % (
        sampler.duration_us,
        sampler.gap_us,
        use,
        _counts(sampler.gyro.driver.fifo, block.gyro_count),
        _counts(sampler.accel.driver.fifo, sampler.accel_count) if sampler.accel_count else b"",
        _counts(sampler.mag_counts, 1) if sampler.mag_counts else b"",
    )


def _counts(samples: "bytearray | memoryview", count: int) -> bytes:
    return (b" %d" * (3 * count))[1:] % struct.unpack_from(">%dh" % (3 * count), samples)
