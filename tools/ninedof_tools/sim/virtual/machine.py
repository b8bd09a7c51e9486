"""The `machine` module: the watchdog, timers, and the few registers that are modelled."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, ClassVar

from ninedof_tools.sim.bus import I2cBus
from ninedof_tools.sim.virtual.i2c import Pin, Wiring
from ninedof_tools.sim.virtual.ports import STM32, Port
from ninedof_tools.sim.virtual.processor import Halt, Processor
from ninedof_tools.sim.virtual.usb import UsbSerial

_RP2040_WATCHDOG, _RP2350_WATCHDOG, _RP2_ENABLE = 0x40058000, 0x400D8000, 1 << 30
_STM32_WATCHDOG, _STM32_FEED = 0x40003000, 0xAAAA
_RP2_USB_FRAME = 0x50110048
_POWER_ON_RESET, _WATCHDOG_RESET = 1, 3


class _Watchdog:
    """It outlives Ctrl-C and a soft reset. Indexing it reaches its register."""

    def __init__(self, processor: Processor, port: Port, machine: str) -> None:
        self._processor = processor
        self._port = port
        self._timeout_s = 0.0
        self._register = _RP2350_WATCHDOG if "RP2350" in machine else _RP2040_WATCHDOG
        if port is STM32:
            self._register = _STM32_WATCHDOG

    def __call__(self, id: int = 0, timeout: int = 5000) -> "_Watchdog":
        if not 0 < timeout <= self._port.longest_watchdog_ms:
            raise ValueError(f"timeout exceeds {self._port.longest_watchdog_ms}")
        self._timeout_s = timeout / 1000
        self.feed()
        return self

    def feed(self) -> None:
        processor = self._processor
        processor.spend()
        if self._timeout_s:
            due_s = processor.time_s + self._timeout_s
            processor.set_alarm("watchdog", due_s, lambda: processor.reset("watchdog"))

    def __getitem__(self, address: int) -> int:
        self._check(address)
        return _RP2_ENABLE if self._timeout_s and self._port is not STM32 else 0

    def __setitem__(self, address: int, value: int) -> None:
        self._check(address)
        if self._port is STM32:
            if value == _STM32_FEED:
                self.feed()
        elif not value & _RP2_ENABLE:
            self._timeout_s = 0.0
            self._processor.cancel_alarm("watchdog")

    def _check(self, address: int) -> None:
        self._processor.spend()
        if address != self._register:
            raise NotImplementedError(f"the virtual board has no register at {address:#x}")


class _Registers:
    """`machine.mem32`."""

    def __init__(self, watchdog: _Watchdog, port: Port, usb: UsbSerial) -> None:
        self._watchdog = watchdog
        self._port = port
        self._usb = usb

    def __getitem__(self, address: int) -> int:
        if address == _RP2_USB_FRAME and self._port is not STM32:
            return self._usb.frame_number()
        return self._watchdog[address]

    def __setitem__(self, address: int, value: int) -> None:
        self._watchdog[address] = value


class _Timer:
    """Its callback is scheduled, as that of `Timer(-1)` is on both ports."""

    ONE_SHOT, PERIODIC = 0, 1
    _machine: ClassVar["Machine"]  # each boot makes a subclass with its own

    def __init__(self, id: int = -1, **options: Any) -> None:
        if options:
            self.init(**options)

    def init(
        self,
        *,
        mode: int = PERIODIC,
        period: int = 1000,
        freq: float | None = None,
        callback: Callable[["_Timer"], object] = id,
    ) -> None:
        processor = self._machine.processor
        processor.spend()
        period_s = 1 / freq if freq else max(period, 1) / 1000

        def ring() -> None:
            if mode == self.PERIODIC:
                processor.set_alarm(self, processor.time_s + period_s, ring)
            self._machine.schedule(callback, self)  # a full queue loses it silently

        self._machine.timers.add(self)
        processor.set_alarm(self, processor.time_s + period_s, ring)

    def deinit(self) -> None:
        self._machine.processor.cancel_alarm(self)


class Machine:
    """The peripherals, from one hard reset to the next. `module` is what a program imports."""

    def __init__(
        self,
        processor: Processor,
        port: Port,
        name: str,
        bus: I2cBus,
        usb: UsbSerial,
        reset_cause: str,
    ) -> None:
        self.processor = processor
        self.report: Callable[[BaseException], None] = lambda error: None  # a callback's error
        self.timers: set[_Timer] = set()
        wiring = Wiring(processor, port, bus)
        watchdog = _Watchdog(processor, port, name)
        self.module = SimpleNamespace(
            I2C=wiring.open_i2c,
            Pin=type("Pin", (Pin,), {"_wiring": wiring}),
            Timer=type("Timer", (_Timer,), {"_machine": self}),
            WDT=watchdog,
            mem32=_Registers(watchdog, port, usb),
            PWRON_RESET=_POWER_ON_RESET,
            WDT_RESET=_WATCHDOG_RESET,
            reset=lambda: processor.reset("program"),
            reset_cause=lambda: _POWER_ON_RESET if reset_cause == "power" else _WATCHDOG_RESET,
            freq=lambda: port.frequency_hz,
            idle=lambda: processor.sleep(0.001),
            unique_id=lambda: b"virtual\0",
        )

    def schedule(self, function: Callable[[Any], object], argument: object) -> bool:
        """Queue a call. False if the queue is full."""

        def call() -> None:
            try:
                function(argument)
            except Halt:
                raise
            except BaseException as error:
                self.report(error)

        return self.processor.schedule(call)

    def soft_reset(self) -> None:
        self.processor.clear_schedule()
        while self.timers:
            self.timers.pop().deinit()
