"""Draws a fit: the field's sphere before and after, and what the fit leaves unexplained."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ninedof.calibration.model import Calibration
from ninedof_tools.calibrate import equations as e
from ninedof_tools.calibrate import parameters as p
from ninedof_tools.calibrate.field_only import cube_means
from ninedof_tools.calibrate.fitting import Result
from ninedof_tools.calibrate.readings import Array
from ninedof_tools.calibrate.track import INTERVAL_S
from ninedof_tools.calibrate.whole import WholeFit

_MOST_POINTS = 3000
_BEFORE, _AFTER = "tab:orange", "tab:blue"


def draw(figure: Figure, result: Result, old: Calibration, title: str) -> None:
    has_sphere = bool(result.field)
    figure.set_size_inches(12 if has_sphere and result.whole else 8, 8)
    figure.set_layout_engine("constrained")
    figure.suptitle(title, parse_math=False)
    columns = iter(figure.subfigures(1, has_sphere + bool(result.whole), squeeze=False)[0])
    if has_sphere:
        _draw_field(next(columns), result, old)
    if result.whole:
        _draw_residuals(next(columns).subplots(4, sharex=True), result.whole)


def _draw_field(column: Any, result: Result, old: Calibration) -> None:
    raw_ut = cube_means(result.cubes)
    raw_ut = raw_ut[np.random.default_rng(0).permutation(len(raw_ut))[:_MOST_POINTS]]
    before_ut, after_ut = (
        np.array([each.correct_field(row) for row in raw_ut.tolist()])
        for each in (old, result.calibration)
    )
    field_ut = result.calibration.field_ut or 1.0
    grid = column.add_gridspec(2, height_ratios=(5, 2))
    space, strengths = column.add_subplot(grid[0], projection="3d"), column.add_subplot(grid[1])
    around, down = np.meshgrid(np.linspace(0, 2 * np.pi, 25), np.linspace(0, np.pi, 13))
    sphere = np.cos(around) * np.sin(down), np.sin(around) * np.sin(down), np.cos(down)
    space.plot_wireframe(*(field_ut * np.array(sphere)), color="0.6", linewidth=0.4)
    for name, points, colour in (("before", before_ut, _BEFORE), ("after", after_ut, _AFTER)):
        space.scatter(*points.T, s=2, color=colour, label=name)
    space.set(xlabel="x (µT)", ylabel="y (µT)", zlabel="z (µT)", aspect="equal")
    space.set_title(f"The field's readings, and a sphere of {field_ut:.1f} µT")
    space.legend(markerscale=4, loc="upper left", frameon=False)
    strengths.hist(np.linalg.norm(after_ut, axis=1) - field_ut, 60, color=_AFTER)
    strengths.set(xlabel="distance from the sphere, after (µT)", ylabel="readings")


def _draw_residuals(rows: "list[Axes]", whole: WholeFit) -> None:
    track, estimate = whole.track, whole.estimate
    times_s = INTERVAL_S * (np.arange(track.count) + 0.5)
    rates, turns, hand, field = rows

    def lines(axes: Axes, values: Array, known: Any, names: Any, label: str) -> None:
        axes.plot(times_s, np.where(known[:, None], values, np.nan), linewidth=0.8, label=names)
        axes.set_ylabel(label)
        axes.margins(x=0)
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)

    world = ["east", "north", "up"]
    rates_dps = np.degrees(track.rates_rad_s.mean(axis=1))
    lines(rates, rates_dps, track.has_gyro, list("xyz"), "rate of turn (°/s)")
    misfits_dps = np.degrees(estimate.residuals[:, e.TURN]) / INTERVAL_S
    lines(turns, misfits_dps, track.has_gyro, world, "gyro's residual (°/s)")
    speeds_ms = estimate.residuals[:, e.HAND_SPEED]
    lines(hand, speeds_ms, track.has_accel, world, "accelerometer's residual,\nas velocity (m/s)")
    into_world = estimate.path.attitudes[:-1] @ p.field_matrix(estimate.values)
    noises_ut = e.applied(into_world, estimate.residuals[:, e.FIELD])
    strays_ut = estimate.path.disturbances_ut[:-1] - noises_ut
    lines(field, strays_ut, track.has_field, world, "field's residual (µT)")
    rates.set_title("The motion, and what the fit leaves unexplained")
    field.set_xlabel("time (s)")
