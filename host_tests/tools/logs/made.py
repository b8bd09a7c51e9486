"""One known motion, made with SciPy, and the means to write it as other programs would."""

import re

import numpy as np
from scipy.spatial.transform import Rotation

from host_tests.harness import table

G, RAD = 9.80665, np.pi / 180
HEADER = "time_s,ax_g,ay_g,az_g,gx_dps,gy_dps,gz_dps,mx_ut,my_ut,mz_ut"
FIELD_UT = 50 * np.array([0, np.cos(60 * RAD), -np.sin(60 * RAD)])
START_DEG, END_DEG = np.array([5, -10, 40]), np.array([-30, 20, 250])


def pose(times_s):
    """Still for 2 s, turning about every axis for 7, and still again."""
    share = np.clip((times_s - 2) / 7, 0, 1)[:, None]
    eased = share - np.sin(2 * np.pi * share) / (2 * np.pi)
    swings = np.sin(np.pi * share) ** 2 * np.sin(np.pi * share * [4, 3, 2]) * [55, 45, 30]
    return from_angles(START_DEG + eased * (END_DEG - START_DEG) + swings)


def from_angles(angles_deg):
    roll, pitch, heading = np.transpose(angles_deg)
    return Rotation.from_euler("ZXY", np.column_stack([-heading, pitch, roll]), degrees=True)


def readings(times_s, pose=pose, step_s=0.04):
    """Acceleration, the mean rate since the row before, and the field, with slight noise."""
    now = pose(times_s)
    gyro = (pose(times_s - step_s).inv() * now).as_rotvec(degrees=True) / step_s
    noise = np.random.default_rng(0).normal(size=(3, len(times_s), 3))
    return (
        now.inv().apply([0, 0, 1]) + 0.001 * noise[0],
        gyro + 0.05 * noise[1],
        now.inv().apply(FIELD_UT) + 0.1 * noise[2],
    )


T = np.arange(276) * 0.04
A, W, M = readings(T)


def on_axes(values, axes):
    """The columns that `axes`, such as "+y+x-z", names."""
    terms = re.findall("([-+])([xyz])", axes)
    return np.column_stack([float(s + "1") * values[:, "xyz".index(axis)] for s, axis in terms])


def xyz(*patterns, separator=","):
    """Names for x, y and z in place of `*`, or of `^` for capitals, or of `#` for 0, 1 and 2."""
    return separator.join(
        pattern.replace("*", axis).replace("^", axis.upper(), 1 * ("*" not in pattern))
        .replace("#", str(index))
        for pattern in patterns
        for index, axis in enumerate("xyz")
    )  # fmt: skip


def text(header, *blocks, separator=",", end=""):
    """A table of arrays, lists of text, and constants."""
    count = max(len(block) for block in blocks if not np.isscalar(block))
    columns = []
    for block in blocks:
        values = np.full(count, block) if np.isscalar(block) else np.asarray(block)
        for column in values.reshape(count, -1).T:
            columns.append([v if isinstance(v, str) else f"{v:.14g}" for v in column.tolist()])
    rows = (separator.join(row) + end for row in zip(*columns, strict=True))
    return "\n".join([header, *rows] if header else rows) + "\n"


def dates(pattern, start="2020-01-01T12:59:55.020"):
    instants = np.datetime64(start) + np.round(T * 1000).astype("timedelta64[ms]")
    return [each.strftime(pattern.replace("%3", f"{each:%f}"[:3])) for each in instants.tolist()]


def plain(accel=A, gyro=W, mag=M, times_s=T):
    if mag is None:
        return text(HEADER.partition(",mx")[0], times_s, accel, gyro)
    return text(HEADER, times_s, accel, gyro, mag)


def angles(outcome):
    assert outcome.status == 0, outcome.err
    rows = table(outcome.out)
    return np.column_stack([rows["roll_deg"], rows["pitch_deg"], rows["heading_deg"]])


def worst_deg(outcome, expected):
    """The largest difference of angles, over the rows at the end that both have."""
    found = angles(outcome)
    count = min(len(found), len(expected)) - 1
    assert count > 0.95 * len(expected)
    return np.abs((found[-count:] - expected[-count:] + 180) % 360 - 180).max()


def advice(outcome):
    """The flags that a refusal says to try."""
    assert (outcome.status, outcome.out) == (1, "")
    match = re.search(r"(?:try|perhaps) (--.*?)(?:;| \(or|$)", outcome.err, re.MULTILINE)
    return match[1].split() if match else []
