"""An I2C bus, byte by byte, with the faults that a real one can have."""

import math
import random
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

FAULT_KINDS = ("address", "register", "data", "timeout", "read_timeout")


class Device:
    """Something on the bus. As it stands, it is a foreign chip that reads as one value."""

    def __init__(self, address: int, value: int = 0x00) -> None:
        self.address = address
        self.bytes_written = 0  # data bytes; a foreign chip should never get one
        self.abort_errno = 0  # set where a refusal reaches the program as this OSError
        self._value = value
        self._expects_register = False

    def start(self, is_read: bool, time_s: float) -> bool:
        self._expects_register = not is_read
        return True

    def write(self, byte: int, time_s: float) -> bool:
        self.bytes_written += not self._expects_register
        self._expects_register = False
        return True

    def read(self, count: int, time_s: float) -> bytes:
        return bytes([self._value]) * count

    def stop(self, time_s: float) -> None:
        self._expects_register = False


@dataclass
class _Fault:
    kind: str
    skip: int
    count: float
    address: int | None
    register: int | None


class I2cBus:
    """The controller calls start, write, read and stop, and passes the board's time in.

    A controller must not begin while `sda_low` holds, and must give up with a time-out if
    `timed_out` holds after a call. A transfer runs from a START to the next STOP.
    """

    def __init__(self, devices: Iterable[Device] = (), seed: int = 0) -> None:
        self.devices = list(devices)
        self.faults_fired: Counter[str] = Counter()
        self.sda_low = False
        self.timed_out = False
        self.abort_errno = 0
        self._pulses_needed = 0.0
        self._device: Device | None = None
        self._in_transfer = False
        self._written = 0
        self._register: int | None = None
        self._faults: list[_Fault] = []
        self._chances: dict[str, float] = {}
        self._armed = False
        self._cut_read = False
        self._random = random.Random(seed)

    def start(self, address: int, is_read: bool, time_s: float) -> bool:
        """A START or a repeated START, and the address. Tells whether it was acknowledged."""
        self._device = None
        self._written = 0
        if not self._in_transfer:
            self._in_transfer = True
            self._register = None
            self.abort_errno = 0
            self.timed_out = self.sda_low or (self._armed and self._fires("timeout", address))
            if self.timed_out or (self._armed and self._fires("address", address)):
                return False
        self._cut_read = is_read and self._armed and self._fires("read_timeout", address)
        for device in self.devices:
            if device.address == address and device.start(is_read, time_s):
                self._device = device
                return True
        return False

    def write(self, byte: int, time_s: float) -> bool:
        """One byte to the addressed device. Tells whether it was acknowledged."""
        device = self._device
        if device is None:
            return False
        self._written += 1
        if self._written == 1:
            self._register = byte
        if self._armed and self._written <= 2:
            kind = "register" if self._written == 1 else "data"
            if self._fires(kind, device.address):
                return False
        if device.write(byte, time_s):
            return True
        self.abort_errno, device.abort_errno = device.abort_errno, 0
        return False

    def read(self, time_s: float) -> int:
        """One byte from the addressed device."""
        return self.read_burst(1, time_s)[0]

    def read_burst(self, count: int, time_s: float) -> bytes:
        """Many bytes at one instant. Fewer come back only with `timed_out`."""
        if self._device is None:
            return b"\xff" * count
        if self._cut_read:
            self.timed_out = True
            count = (count + 1) // 2
        return self._device.read(count, time_s)

    def stop(self, time_s: float) -> None:
        if self._device is not None:
            self._device.stop(time_s)
        self._device = None
        self._in_transfer = self.timed_out = False

    def clock_pulse(self) -> None:
        """One pulse of SCL from a GPIO pin."""
        self._pulses_needed -= 1
        self.sda_low = self._pulses_needed > 0

    def hold_sda(self, pulses: int | None = None) -> None:
        """Hold SDA low until so many clock pulses have come, or else until `release_sda`."""
        self._pulses_needed = math.inf if pulses is None else pulses
        self.sda_low = self._pulses_needed > 0

    def release_sda(self) -> None:
        self.hold_sda(0)

    def fail(
        self,
        kind: str,
        *,
        skip: int = 0,
        count: float = 1,
        address: int | None = None,
        register: int | None = None,
    ) -> None:
        """Let `skip` transfers pass that this fault could strike, then strike `count` of them.

        "address", "register" and "data" refuse that byte; a refused register leaves a read's
        buffer stale without any error. "timeout" hangs at the START, and "read_timeout" in the
        middle of a read. `address` and `register` narrow the choice of transfers.
        """
        _check_kind(kind)
        if register is not None and kind in ("address", "timeout"):
            raise ValueError(f"the fault {kind!r} strikes before the register is known")
        self._faults.append(_Fault(kind, skip, count, address, register))
        self._armed = True

    def fail_randomly(self, probability: float, kinds: Iterable[str] = FAULT_KINDS) -> None:
        """Give each of these faults this chance at every transfer that it could strike."""
        self._chances = {_check_kind(kind): probability for kind in kinds}
        self._armed = True

    def clear_faults(self) -> None:
        self._faults, self._chances, self._armed = [], {}, False
        self.release_sda()

    def power_cycle(self) -> None:
        """A chip that waited for clock pulses lets go of SDA; a short circuit stays."""
        self._device = None
        self._in_transfer = self.timed_out = False
        if self._pulses_needed != math.inf:
            self.release_sda()

    def _fires(self, kind: str, address: int) -> bool:
        fired = kind in self._chances and self._random.random() < self._chances[kind]
        for fault in self._faults:
            if (
                fault.kind == kind
                and fault.address in (None, address)
                and fault.register in (None, self._register)
            ):
                if fault.skip:
                    fault.skip -= 1
                elif fault.count > 0:
                    fault.count -= 1
                    fired = True
        if fired:
            self.faults_fired[kind] += 1
            self._faults = [fault for fault in self._faults if fault.count > 0]
            self._armed = bool(self._faults or self._chances)
        return fired


def _check_kind(kind: str) -> str:
    if kind not in FAULT_KINDS:
        raise ValueError(f"no bus fault {kind!r}; choose from {', '.join(FAULT_KINDS)}")
    return kind
