"""The per-sample work on one sensor's counts, in integers: sums, clipping and held values."""

from array import array

import micropython
from micropython import const

if False:
    from typing import Any

    from ninedof.hints import Vector

    ptr8: Any
    ptr32: Any

_FULL_SCALE = const(32000)

# Where the state holds each quantity for x; y and z follow.
_SUM = const(0)
_MOMENT = const(3)
_LAST = const(6)
_HELD = const(9)

_CLIPPED = const(1)
_NOISY = const(2)


@micropython.viper
def _scan(samples: object, count: int, state_array: object) -> int:
    data = ptr8(samples)
    state = ptr32(state_array)
    result = 0
    longest = 0
    for axis in range(3):
        total = totals = reversals = step = 0
        last = int(state[_LAST + axis])
        held = int(state[_HELD + axis])
        index = axis + axis
        while index < 6 * count:
            value = ((int(data[index]) ^ 0x80) << 8 | int(data[index + 1])) - 0x8000
            index += 6
            total += value
            totals += total
            if value >= _FULL_SCALE or value + _FULL_SCALE <= 0:
                result |= _CLIPPED
            if value != last:
                if step ^ (value - last) < 0:
                    reversals += 1
                step = value - last
                last = value
                held = 0
            if held < 0xFFFF:
                held += 1
        state[_SUM + axis] = total
        state[_MOMENT + axis] = (count + 1) * total - totals - totals
        state[_LAST + axis] = last
        state[_HELD + axis] = held
        if reversals > 3:
            result |= _NOISY
        if held > longest:
            longest = held
    return longest << 2 | result


class Channel:
    """One three-axis sensor. `scan` a batch of big-endian int16 samples, then ask about it."""

    def __init__(self) -> None:
        self._state = array("i", [0] * 12)
        self.clipped = False
        self.noisy = False  # whether it has ever shown noise
        self.held = 0  # for how many samples the most lifeless axis has kept its value

    def scan(self, samples: object, count: int) -> None:
        result = _scan(samples, count, self._state)
        self.clipped = result & _CLIPPED != 0
        self.held = result >> 2
        if result & _NOISY:
            self.noisy = True

    def total(self, scale: float) -> "Vector":
        """The sum of the samples, times `scale`."""
        state = self._state
        return scale * state[_SUM], scale * state[_SUM + 1], scale * state[_SUM + 2]

    def moment(self, scale: float) -> "Vector":
        """The sum of 2 (index - mean index) x sample, times `scale`."""
        state = self._state
        return scale * state[_MOMENT], scale * state[_MOMENT + 1], scale * state[_MOMENT + 2]

    def blank(self, samples: "Any", count: int, held: int) -> None:
        """Zero each axis that has kept its value for `held` samples, in the batch and its sums."""
        state = self._state
        for axis in range(3):
            if state[_HELD + axis] >= held:
                state[_SUM + axis] = state[_MOMENT + axis] = 0
                for index in range(2 * axis, 6 * count, 6):
                    samples[index] = samples[index + 1] = 0
