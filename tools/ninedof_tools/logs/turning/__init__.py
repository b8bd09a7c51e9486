"""Checks that gravity and the field turn as the gyro says, and finds the flags that make them."""

from ninedof_tools.logs.turning.cure import Reading, axes_flags, scaled_unit
from ninedof_tools.logs.turning.stream import checked_turning, judge
from ninedof_tools.logs.turning.verdict import Verdict

__all__ = ["Reading", "Verdict", "axes_flags", "checked_turning", "judge", "scaled_unit"]
