"""The check of units and axes: each fault is named, and doing as it says cures it."""

import re
from itertools import permutations, product

import numpy as np
import pytest

from host_tests.ahrs.samples import sampled
from ninedof.ahrs import Ahrs
from ninedof_tools.sim.motion import Hold, Script, Still, Tumble, Turn

BY_HAND = Script(
    *(Turn(axis, angle_deg, 1) for axis in "xyz" for angle_deg in (80, -120)), Turn("x", 70, 1)
)
ORDERS = [
    ", ".join(sign + axis for sign, axis in zip(signs, axes, strict=True))
    for axes in permutations("xyz")
    for signs in product(("", "-"), repeat=3)
]


def raw(motion=BY_HAND, seconds=7.5, rate_hz=50):
    """With the offsets of a sensor that nobody has calibrated."""
    samples = sampled(motion, seconds, rate_hz)
    samples.gyro_dps += (3, -4, 2)
    samples.mag_ut += (60, -25, 90)
    return samples


def reorder(samples, sensor, order):
    cells = order.split(", ")
    signs = [-1 if cell.startswith("-") else 1 for cell in cells]
    columns = ["xyz".index(cell[-1]) for cell in cells]
    setattr(samples, sensor, getattr(samples, sensor)[:, columns] * signs)


def verdict(samples):
    ahrs = Ahrs(auto_calibrate=False)
    for sample in samples:
        ahrs.update(*sample)
    return ahrs.check()


@pytest.mark.parametrize("rate_hz", [10, 400])
@pytest.mark.parametrize(("dip_deg", "side"), [(60, "north"), (-40, "south")])
def test_right_readings_pass_even_after_a_long_rest(dip_deg, side, rate_hz):
    motion = Script(Hold(2), Tumble(8), dip_deg=dip_deg)
    samples = raw(motion, 25, rate_hz)
    up = samples.accel_g[-1]
    axis = "-+"[int(up[abs(up).argmax()] > 0)] + "xyz"[abs(up).argmax()]
    words = verdict(samples)
    assert words.startswith(f"ok, if {axis} points")
    assert side in words


@pytest.mark.parametrize("motion", [Still(), Script(Turn("z", 720, 8)), Script(Turn("x", 720, 8))])
def test_too_little_motion_is_no_verdict(motion):
    assert verdict(raw(motion)).startswith("not sure")
    assert Ahrs().check().startswith("not sure")


@pytest.mark.parametrize(
    ("sensor", "factor", "words"),
    [
        ("gyro_dps", np.pi / 180, "rad/s"),
        ("gyro_dps", 2, "range"),
        ("gyro_dps", 0.85, "range"),
        ("gyro_dps", 0.5, "range"),
        ("gyro_dps", 16.4, "range"),
        ("accel_g", 9.81, "m/s^2"),
        ("accel_g", 1000, "mg"),
        ("accel_g", 4096, "check its unit"),
        ("mag_ut", 0.01, "gauss"),
        ("mag_ut", 10, "milligauss"),
        ("mag_ut", 1000, "nT"),
        ("durations_s", 1000, "duration_s is 20"),
        ("durations_s", 1e-6, "duration_s is 2e-08"),
    ],
)
def test_a_wrong_unit_is_named(sensor, factor, words):
    samples = raw()
    setattr(samples, sensor, getattr(samples, sensor) * factor)
    said = verdict(samples)
    assert said.startswith("wrong")
    assert words in said


@pytest.mark.parametrize("sensor", ["gyro_dps", "accel_g", "mag_ut"])
def test_wrong_axes_are_named_with_their_cure(sensor):
    right = getattr(raw(), sensor)
    for order in ORDERS[1:7] + ORDERS[8::3]:
        samples = raw()
        reorder(samples, sensor, order)
        said = verdict(samples)
        assert f"Pass {sensor} as" in said, order
        cured = []
        for cure in re.findall(r"\((.*?)\)", said):
            before = getattr(samples, sensor)
            reorder(samples, sensor, cure)
            cured.append((getattr(samples, sensor) == right).all())
            setattr(samples, sensor, before)
        assert any(cured), (order, said)


def test_left_handed_axes_are_named():
    samples = raw()
    reorder(samples, "gyro_dps", "-x, y, z")
    reorder(samples, "accel_g", "-x, y, z")
    assert "left-handed" in verdict(samples)


def test_what_leaves_no_trace_shows_in_the_conditions():
    samples = raw()
    right = verdict(samples)
    samples.accel_g *= -1
    assert "north" in right
    assert verdict(samples) == right.translate(str.maketrans("+-", "-+")).replace("north", "south")
