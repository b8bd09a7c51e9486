"""Draws a replay: angles, gravity-free acceleration, gyro offset and flags against time."""

import numpy as np
from matplotlib import get_backend
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ninedof.fusion import flags
from ninedof_tools.errors import NinedofError
from ninedof_tools.replay.estimates import Estimate

_MOST_POINTS = 20_000
_LARGEST_PLAIN_TIME_S = 1e6
_FLAGS = {
    "heading valid": (flags.HEADING_VALID, "tab:green"),
    "rest": (flags.REST, "tab:blue"),
    "field disturbed": (flags.FIELD_DISTURBED, "tab:orange"),
    "saturated": (flags.SATURATED, "tab:red"),
    "samples lost": (flags.SAMPLES_LOST, "tab:red"),
    "sensor fault": (flags.SENSOR_FAULT, "tab:red"),
}


def can_open_window() -> bool:
    return get_backend().lower() not in ("agg", "cairo", "pdf", "pgf", "ps", "svg", "template")


def image_format(name: str) -> str:
    """The format that a file's name asks for."""
    suffix = name.rpartition(".")[2].lower()
    if suffix not in ("png", "svg", "pdf", "jpg", "jpeg"):
        raise NinedofError(f"--plot takes a name that ends in .png, .svg, .pdf or .jpg: {name}")
    return suffix


class Plot:
    """Gathers estimates in bounded memory: a long log is thinned, but no flag is lost."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._points: list[tuple[float, ...]] = []
        self._flags: list[int] = []
        self._stride = 1
        self._count = 0

    def add(self, estimate: Estimate) -> None:
        if self._count % self._stride == 0:
            if len(self._points) == _MOST_POINTS:
                pairs = zip(self._flags[::2], self._flags[1::2], strict=True)
                self._points, self._flags = self._points[::2], [a | b for a, b in pairs]
                self._stride *= 2
            time_s, _, angles, acceleration, offset, *_ = estimate
            self._points.append((time_s, *angles, *acceleration, *offset))
            self._flags.append(0)
        self._flags[-1] |= estimate.flags
        self._count += 1

    def show(self) -> None:
        from matplotlib import pyplot

        self.draw(pyplot.figure())
        pyplot.show()

    def draw(self, figure: Figure | None = None) -> Figure:
        figure = figure or Figure()
        figure.set_size_inches(11, 8)
        figure.set_layout_engine("constrained")
        figure.suptitle(self._title, parse_math=False)
        angles, acceleration, offset, lanes = figure.subplots(
            4, sharex=True, height_ratios=(5, 3, 2, 2)
        )
        points = np.array(self._points)
        times_s = points[:, 0]
        lanes.set_xlabel("time (s)")
        if abs(times_s[0]) > _LARGEST_PLAIN_TIME_S:
            lanes.set_xlabel(f"time (s) after {times_s[0]:.3f}")
            times_s = times_s - times_s[0]
        _lines(angles, times_s, points[:, 1:4], ("roll", "pitch", "heading"), "angle (°)", 180.0)
        _lines(acceleration, times_s, points[:, 4:7], "xyz", "acceleration\nwithout gravity (g)")
        _lines(offset, times_s, points[:, 7:10], "xyz", "gyro offset\n(°/s)")
        self._draw_flags(lanes, times_s)
        return figure

    def _draw_flags(self, lanes: Axes, times_s: NDArray[np.float64]) -> None:
        for lane, (bit, colour) in enumerate(_FLAGS.values()):
            edges = np.flatnonzero(np.diff(np.array([0, *self._flags, 0]) & bit))
            # A flag holds for the block that ends at its time.
            ends_s = times_s[np.maximum(edges - 1, 0)].reshape(-1, 2)
            spans = [(start, end - start) for start, end in ends_s]
            # The outline keeps a single block visible.
            lanes.broken_barh(spans, (lane - 0.35, 0.7), color=colour, linewidth=0.7)
        lanes.set_yticks(range(len(_FLAGS)), list(_FLAGS))
        lanes.set_ylim(len(_FLAGS) - 0.4, -0.6)


def _lines(
    axes: Axes,
    times_s: NDArray[np.float64],
    values: NDArray[np.float64],
    names: tuple[str, ...] | str,
    label: str,
    wrap: float = np.inf,
) -> None:
    for name, column in zip(names, values.T, strict=True):
        # An angle that wraps round is not joined across the plot.
        jumps = np.flatnonzero(np.abs(np.diff(column)) > wrap) + 1
        broken_s, broken = np.insert(times_s, jumps, np.nan), np.insert(column, jumps, np.nan)
        axes.plot(broken_s, broken, label=name, linewidth=0.9)
    axes.set_ylabel(label)
    axes.margins(x=0)
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
