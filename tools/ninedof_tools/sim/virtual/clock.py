"""The `time` and `asyncio` modules, on simulated time."""

import math
import operator
import random
from collections.abc import Callable, Coroutine
from types import SimpleNamespace
from typing import Any

from ninedof_tools.sim.virtual.processor import CALL_S, Processor

_PERIOD = 1 << 30
_MASK, _HALF = _PERIOD - 1, _PERIOD // 2
_ASYNCIO_NAMES = (
    *("CancelledError", "Event", "Lock", "Task", "TimeoutError"),
    *("create_task", "current_task", "gather", "sleep", "wait_for"),
)


class Clock:
    """MicroPython's `time`. Both tick counters first wrap `wrap_s` after the boot."""

    def __init__(self, processor: Processor, wrap_s: float, seed: int) -> None:
        self.jitter_s = 0.0
        self._processor = processor
        self._zero_s = processor.booted_s + wrap_s
        self._random = random.Random(seed)

    def ticks_ms(self) -> int:
        self._processor.spend()
        return math.floor(self._counted_s() * 1e3) & _MASK

    def ticks_us(self) -> int:
        self._processor.spend()
        return math.floor(self._counted_s() * 1e6) & _MASK

    def _counted_s(self) -> float:
        return self._processor.time_s - self._processor.frozen_s - self._zero_s

    @staticmethod
    def ticks_diff(later: int, earlier: int) -> int:
        return ((later - earlier + _HALF) & _MASK) - _HALF

    @staticmethod
    def ticks_add(ticks: int, delta: int) -> int:
        if not -_HALF < delta < _HALF:
            raise OverflowError("ticks interval overflow")
        return (ticks + delta) & _MASK

    def time(self) -> int:
        self._processor.spend()
        return int(self._processor.time_s - self._processor.booted_s)

    def sleep(self, seconds: float) -> None:
        late_s = self.jitter_s and self._random.uniform(0, self.jitter_s)
        self._processor.sleep(max(seconds, CALL_S) + late_s)

    def sleep_ms(self, milliseconds: int) -> None:
        self.sleep(operator.index(milliseconds) / 1e3)

    def sleep_us(self, microseconds: int) -> None:
        self._processor.spend(CALL_S + max(operator.index(microseconds), 0) / 1e6)


def make_asyncio(
    processor: Processor, clock: Clock, report: Callable[[BaseException], None]
) -> SimpleNamespace:
    """The part of CPython's asyncio that MicroPython also has. `report` gets tasks' errors."""
    import asyncio
    import selectors

    class Selector(selectors.SelectSelector):
        def select(self, timeout: float | None = None) -> list[Any]:
            clock.sleep(math.inf if timeout is None else timeout)
            return []

    class Loop(asyncio.SelectorEventLoop):
        def time(self) -> float:
            return processor.time_s

        def call_exception_handler(self, context: dict[str, Any]) -> None:
            error = context.get("exception")
            if isinstance(error, Exception) and not self.is_closed():
                report(error)

    def run(coroutine: Coroutine[Any, Any, Any]) -> Any:
        loop = Loop(Selector())
        try:
            return loop.run_until_complete(coroutine)
        finally:
            loop.close()

    return SimpleNamespace(
        **{name: getattr(asyncio, name) for name in _ASYNCIO_NAMES},
        run=run,
        sleep_ms=lambda milliseconds: asyncio.sleep(operator.index(milliseconds) / 1000),
        wait_for_ms=lambda awaitable, timeout: asyncio.wait_for(awaitable, timeout / 1000),
    )
