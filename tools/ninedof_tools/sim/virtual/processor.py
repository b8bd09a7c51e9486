"""Simulated time for one program, from a reset to the next.

The program has a thread so that it can be paused anywhere, but it and the host take turns,
so a run is repeatable. Time passes only where the program calls into the stand-in.
"""

import math
import threading
from collections import deque
from collections.abc import Callable, Hashable
from queue import SimpleQueue

CALL_S = 15e-6  # the cost of a call into the stand-in, so that a busy loop gets somewhere
_SCHEDULER_DEPTH = 8


class Halt(SystemExit):
    """Unwinds the program at a reset. As a SystemExit it gets through asyncio too."""


class Processor:
    """`run` and `halt` are for the host; the rest is for the program and its peripherals.

    `on_pause(time_s)` is called whenever the host is about to see the board again.
    """

    def __init__(
        self, time_s: float, program: Callable[[], None], on_pause: Callable[[float], None]
    ) -> None:
        self.time_s = self.booted_s = time_s
        self.stalled_until_s = -math.inf
        self.frozen_s = 0.0  # time that the tick counters have missed
        self.halted_by: str | None = None
        self._program = program
        self._on_pause = on_pause
        self._alarms: dict[Hashable, tuple[float, Callable[[], object]]] = {}
        self._scheduled: deque[Callable[[], object]] = deque()
        self._interrupted = self._in_alarm = self._in_callback = False
        self._pause_s: float | None = None  # None while it is the host's turn
        self._attention_s = -math.inf  # until then, passing time is a mere addition
        self._thread: threading.Thread | None = None
        self._to_program: SimpleQueue[None] = SimpleQueue()
        self._to_host: SimpleQueue[BaseException | None] = SimpleQueue()

    def run(self, until_s: float) -> None:
        """Give the program its turn. It ends early if the processor halts."""
        self._pause_s = until_s
        if self._thread is None:
            self._thread = threading.Thread(target=self._live, name="virtual board", daemon=True)
            self._thread.start()
        else:
            self._to_program.put(None)
        try:
            failure = self._to_host.get()
        except BaseException:  # Ctrl-C on the host; the program must not run on unwatched
            self.abandon()
            raise
        self._pause_s = None
        self._attention_s = -math.inf
        self._on_pause(self.time_s)
        if failure:
            raise failure

    def halt(self, cause: str) -> None:
        """End the program, and wait until it is gone."""
        if not self.halted_by:
            self.halted_by = cause
            if self._thread:
                self.run(self.time_s)

    def abandon(self) -> None:
        """End the program without waiting for it."""
        self.halted_by = "closed"
        self._attention_s = -math.inf
        self._to_program.put(None)

    def reset(self, cause: str) -> None:
        """End the program from within. No `finally` block can touch the hardware after this."""
        self.halted_by = self.halted_by or cause
        self._attention_s = -math.inf
        raise Halt

    def interrupt(self) -> None:
        """Raise KeyboardInterrupt in the program, as soon as it can be interrupted."""
        self._interrupted = True
        self._attention_s = -math.inf

    def set_alarm(self, key: Hashable, time_s: float, action: Callable[[], object]) -> None:
        """Call `action` once at that time, in place of any earlier alarm with this key."""
        self._alarms[key] = (time_s, action)
        self._attention_s = min(self._attention_s, time_s)

    def has_alarm(self, key: Hashable) -> bool:
        return key in self._alarms

    def cancel_alarm(self, key: Hashable) -> None:
        self._alarms.pop(key, None)

    def schedule(self, callback: Callable[[], object]) -> bool:
        """Have the program call this at its next chance. False if too many wait already."""
        if len(self._scheduled) >= _SCHEDULER_DEPTH:
            return False
        self._scheduled.append(callback)
        self._attention_s = -math.inf
        return True

    def clear_schedule(self) -> None:
        self._scheduled.clear()

    def freeze(self, seconds: float) -> None:
        """Stand still with the tick counters, as a core does that cannot fetch from its flash."""
        self.block(seconds)
        self.frozen_s += seconds

    def spend(self, seconds: float = CALL_S) -> None:
        """Be busy for so long. Callbacks and Ctrl-C take effect at the end."""
        end_s = self.time_s + seconds
        if end_s < self._attention_s:
            self.time_s = end_s
        else:
            self.block(seconds)
            self._attend()

    def sleep(self, seconds: float, until: Callable[[], object] = bool) -> None:
        """Sleep for so long, or until something holds, or until Ctrl-C. Callbacks run."""
        end_s = self.time_s + seconds
        if end_s < self._attention_s and until is bool:
            self.time_s = end_s
            return
        while True:
            self.block(max(end_s - self.time_s, 0), lambda: self._is_called_for() or until())
            was_called_for = self._is_called_for()
            self._attend()
            if not was_called_for or self.time_s >= end_s or until():
                return

    def block(self, seconds: float, until: Callable[[], object] = bool) -> None:
        """Wait for so long, or until something holds, deaf to callbacks and Ctrl-C."""
        end_s = self.time_s + seconds
        while True:
            if self.halted_by:
                raise Halt
            if until():
                end_s = self.time_s
            end_s = max(end_s, self.stalled_until_s)
            if self._pause_s is None or self._in_alarm:
                self._pass_time_directly(end_s)
                return
            key = min(self._alarms, key=lambda each: self._alarms[each][0], default=None)
            alarm_s = math.inf if key is None else self._alarms[key][0]
            next_s = min(alarm_s, self._pause_s)
            if end_s < next_s:
                self.time_s = max(self.time_s, end_s)
                self._attention_s = -math.inf if self._interrupted or self._scheduled else next_s
                return
            self.time_s = max(self.time_s, next_s)
            if alarm_s <= self._pause_s:
                self._ring(key)
            else:
                self._to_host.put(None)
                self._to_program.get()

    def _pass_time_directly(self, end_s: float) -> None:
        """The caller is an alarm, or the host itself using an imported module."""
        if math.isinf(end_s):
            raise RuntimeError("this call would wait for ever")
        self.time_s = end_s
        self._on_pause(end_s)

    def _ring(self, key: Hashable) -> None:
        _, action = self._alarms.pop(key)
        self._in_alarm = True
        try:
            action()
        finally:
            self._in_alarm = False

    def _is_called_for(self) -> bool:
        is_free = self._pause_s is not None and not (self._in_alarm or self._in_callback)
        return is_free and bool(self._interrupted or self._scheduled)

    def _attend(self) -> None:
        """Take a Ctrl-C, or else run the callbacks that wait. They do not nest."""
        if not self._is_called_for():
            return
        if self._interrupted:
            self._interrupted = False
            raise KeyboardInterrupt
        self._in_callback = True
        try:
            for _ in range(len(self._scheduled)):
                self._scheduled.popleft()()
        finally:
            self._in_callback = False

    def _live(self) -> None:
        failure = None
        try:
            self._program()
        except Halt:
            pass
        except BaseException as error:  # a slip in the stand-in itself
            self.halted_by = "closed"
            failure = error
        self._to_host.put(failure)
