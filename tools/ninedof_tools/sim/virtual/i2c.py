"""machine.I2C and machine.Pin, with each port's errors and the time on the wire."""

from typing import Any, ClassVar

from ninedof_tools.sim.bus import I2cBus
from ninedof_tools.sim.virtual.errors import os_error
from ninedof_tools.sim.virtual.ports import RP2, STM32, Port
from ninedof_tools.sim.virtual.processor import CALL_S, Processor

_CLOCKS_PER_BYTE = 9
_DEFAULT_HZ, _DEFAULT_TIMEOUT_US = 400_000, 50_000
_STM32_BUSES = {1: 1, "X": 1, 2: 2, "Y": 2}
_ADDRESSES = range(0x08, 0x78)


class Wiring:
    """The two wires to the chips, and who drives them: the controller, or the pins as GPIO."""

    def __init__(self, processor: Processor, port: Port, bus: I2cBus) -> None:
        self.processor = processor
        self.port = port
        self.bus = bus
        self.gpio_pins: set[int | str] = set()
        self.levels: dict[int | str, int] = {}
        self.controllers: dict[int | str, I2c] = {}

    def open_i2c(self, number: int | str = 0, **options: Any) -> "I2c":
        """The constructor `machine.I2C`. There is one object for each controller."""
        if unknown := options.keys() - {"scl", "sda", "freq", "timeout"}:
            raise TypeError(f"extra keyword arguments given: {', '.join(sorted(unknown))}")
        if self.port is STM32:
            if "scl" in options or "sda" in options:
                raise ValueError("explicit choice of scl/sda is not implemented")
            number = _STM32_BUSES.get(number, number)
        if number not in ((1, 2) if self.port is STM32 else (0, 1)):
            raise ValueError(f"I2C({number}) doesn't exist")
        is_wired = number == self.port.bus
        for offset, name in enumerate(("sda", "scl")):
            if name in options:
                pin = getattr(options[name], "id", options[name])
                if pin % 4 != 2 * int(number) + offset:
                    raise ValueError(f"bad {name.upper()} pin")
                is_wired &= pin == getattr(self.port, name)
        self.processor.spend()
        is_new = number not in self.controllers
        controller = self.controllers.setdefault(number, I2c(self))
        if is_new or options or self.port is STM32:
            controller._configure(
                self.bus if is_wired else I2cBus(),
                min(options.get("freq", _DEFAULT_HZ), self.port.fastest_i2c_hz),
                options.get("timeout", _DEFAULT_TIMEOUT_US),
            )
            if is_wired:
                self.gpio_pins.clear()
        return controller


class I2c:
    """A controller. As on a board, a refused register or data byte raises nothing."""

    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self._processor = wiring.processor

    def scan(self) -> list[int]:
        found = []
        for address in _ADDRESSES:
            try:
                self.writeto(address, b"")
            except OSError:
                continue
            found.append(address)
        return found

    def writeto(self, address: int, data: Any, stop: bool = True) -> int:
        return self._transfer(address, bytes(memoryview(data)), None, stop)

    def readfrom_into(self, address: int, buffer: Any, stop: bool = True) -> None:
        self._transfer(address, None, buffer, stop)

    def readfrom(self, address: int, count: int, stop: bool = True) -> bytes:
        buffer = bytearray(count)
        self.readfrom_into(address, buffer, stop)
        return bytes(buffer)

    def writeto_mem(self, address: int, register: int, data: Any, *, addrsize: int = 8) -> None:
        self.writeto(address, register.to_bytes(addrsize // 8) + bytes(memoryview(data)))

    def readfrom_mem_into(
        self, address: int, register: int, buffer: Any, *, addrsize: int = 8
    ) -> None:
        self._transfer(address, register.to_bytes(addrsize // 8), buffer, True)

    def readfrom_mem(self, address: int, register: int, count: int, *, addrsize: int = 8) -> bytes:
        buffer = bytearray(count)
        self.readfrom_mem_into(address, register, buffer, addrsize=addrsize)
        return bytes(buffer)

    def _configure(self, bus: I2cBus, frequency_hz: int, timeout_us: int) -> None:
        self._bus = bus
        self._byte_s = _CLOCKS_PER_BYTE / frequency_hz
        self._timeout_s = timeout_us / 1e6
        self._wedged = False

    def _transfer(self, address: int, data: bytes | None, buffer: Any, stop: bool) -> int:
        """Write `data`, then fill `buffer`. Returns the number of bytes acknowledged."""
        processor, bus, byte_s = self._processor, self._bus, self._byte_s
        processor.spend(CALL_S)
        if self._wedged or (self._wiring.gpio_pins and bus is self._wiring.bus):
            processor.spend(self._timeout_s)
            raise os_error("ETIMEDOUT")
        time_s = processor.time_s
        answered, written = True, 0
        if data is not None:
            time_s += byte_s
            answered = bus.start(address, False, time_s)
            for byte in data if answered else b"":
                time_s += byte_s
                if not bus.write(byte, time_s):
                    buffer, stop = None, True
                    break
                written += 1
        if buffer is not None and answered:
            time_s += byte_s
            if answered := bus.start(address, True, time_s):
                view = memoryview(buffer).cast("B")
                received = bus.read_burst(len(view), time_s)
                view[: len(received)] = received
                time_s += len(received) * byte_s
        error: str | int = bus.abort_errno if answered else self._wiring.port.no_answer
        if bus.timed_out:
            error = "ETIMEDOUT"
            time_s += self._timeout_s
            self._wedged = self._wiring.port is STM32
        if stop or error:
            bus.stop(time_s)
        processor.spend(time_s - processor.time_s)
        if error:
            raise os_error(error)
        return written


class Pin:
    """A GPIO pin. Given a mode, it is taken from the I2C controller until that is made anew."""

    IN, OUT, OPEN_DRAIN = 0, 1, 2
    PULL_UP, PULL_DOWN = 1, 2
    _wiring: ClassVar[Wiring]  # each boot makes a subclass with its own

    def __init__(
        self, id: int | str, mode: int | None = None, pull: int | None = None, *, value: Any = None
    ) -> None:
        is_valid = isinstance(id, str) or (self._wiring.port is RP2 and id in range(30))
        if not is_valid:
            raise ValueError("invalid pin")
        self.id = id
        self.init(mode, pull, value=value)

    def init(self, mode: int | None = None, pull: int | None = None, *, value: Any = None) -> None:
        wiring = self._wiring
        if mode is not None and self.id in (wiring.port.sda, wiring.port.scl):
            wiring.gpio_pins.add(self.id)
        if mode == self.IN:
            self.value(1)
        elif value is not None:
            self.value(value)

    def value(self, level: Any = None) -> int | None:
        wiring = self._wiring
        wiring.processor.spend()
        before = wiring.levels.get(self.id, int(self.id in (wiring.port.sda, wiring.port.scl)))
        if level is None:
            return 0 if self.id == wiring.port.sda and wiring.bus.sda_low else before
        wiring.levels[self.id] = int(bool(level))
        if level and not before and self.id == wiring.port.scl and self.id in wiring.gpio_pins:
            wiring.bus.clock_pulse()
        return None

    __call__ = value

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)

    def toggle(self) -> None:
        self.value(not self.value())
