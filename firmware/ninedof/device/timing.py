"""When the sensor's work is due, and when it has to wait for the user's program."""

from micropython import const

_CATCH_UP_MS = const(20)  # any later, and the next block would be next to empty
_GRID_MS = const(10)  # beats start afresh on this grid, so that 100, 50 and 25 Hz stay in step


class Beat:
    """`due_ms` comes `rate_hz` times a second, without drift."""

    def __init__(self, rate_hz: int) -> None:
        self.rate_hz = rate_hz
        self.due_ms = 0
        self._remainder = 0

    def advance(self, now_ms: int) -> None:
        """Call when the work that was due is taken up."""
        if now_ms - self.due_ms > _CATCH_UP_MS:
            self.due_ms = now_ms - now_ms % _GRID_MS
        step_ms, self._remainder = divmod(self._remainder + 1000, self.rate_hz)
        self.due_ms += step_ms


class Hold:
    """Counts the `with` blocks that background work must not interrupt."""

    def __init__(self) -> None:
        self.depth = 0

    def __enter__(self) -> None:
        self.depth += 1

    def __exit__(self, *_: object) -> None:
        self.depth -= 1
