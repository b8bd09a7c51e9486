"""Remembers the latest motion in little room and time, for the check of units and axes."""

from array import array

if False:
    from ninedof.fusion.block import Block
    from ninedof.hints import Vector

STEPS = 64  # about ten seconds
_WIDTH = 10  # numbers in a step
# Over a step, a turn by hand is far above the noise, and still small enough to add as a vector.
_STEP_S = 0.14
_LONGEST_STEP_S = 0.25  # if no field comes to end it
_NAN = float("nan")


class History:
    """A ring of steps: the gyro's turn over each, and the other two readings at its end."""

    def __init__(self) -> None:
        self._ring = array("f", bytearray(4 * _WIDTH * STEPS))
        self._count = 0
        self._was_still = False
        self._begin()

    def _begin(self) -> None:
        self._turn_deg = (0.0, 0.0, 0.0)
        self._duration_s = 0.0
        self._is_whole = self._is_still = True

    def add(self, block: "Block", is_still: bool) -> None:
        """Take a block of raw readings."""
        duration_s = block.duration_s
        x, y, z = block.gyro_dps
        a, b, c = self._turn_deg
        self._turn_deg = a + x * duration_s, b + y * duration_s, c + z * duration_s
        self._duration_s += duration_s
        if block.gap_s or block.gyro_saturated:
            self._is_whole = False
        if not is_still:
            self._is_still = False
        if self._duration_s > (_STEP_S if block.mag_ut else _LONGEST_STEP_S) or not self._count:
            self._end_step(block)

    def _end_step(self, block: "Block") -> None:
        if self._is_still and self._was_still:  # rest must not push the motion out
            self._count -= 1
        self._was_still = self._is_still
        absent = _NAN, _NAN, _NAN
        step = self._turn_deg + (block.accel_g or absent) + (block.mag_ut or absent)
        start = self._count % STEPS * _WIDTH
        self._ring[start : start + _WIDTH] = array("f", step + (self._is_whole,))
        self._count += 1
        self._begin()

    def steps(self) -> "list[tuple[Vector | None, Vector | None, Vector | None]]":
        """Each step's turn_deg, accel_g and mag_ut, oldest first. None stands for unknown."""
        steps = []
        for index in range(max(self._count - STEPS, 0), self._count):
            start = index % STEPS * _WIDTH
            is_whole = self._ring[start + _WIDTH - 1]
            turn_deg = self._vector(start) if is_whole else None
            steps.append((turn_deg, self._vector(start + 3), self._vector(start + 6)))
        return steps

    def _vector(self, start: int) -> "Vector | None":
        x, y, z = self._ring[start : start + 3]
        return (x, y, z) if x == x else None
