"""Driver for the FXAS21002 gyro, on I2C.

    from machine import I2C
    from fxas21002 import FXAS21002

    chip = FXAS21002(I2C(0))
    print(chip.gyro())  # deg/s

For every sample, call `read_fifo()` before 32 have gathered. Bus trouble and a missing chip raise
OSError; a chip that does not hold its settings raises RuntimeError.
"""

import struct
import time

from micropython import const

if False:
    from collections.abc import Iterator

    from machine import I2C

_STATUS = const(0x00)
_OUT_X_MSB = const(0x01)
_F_STATUS = const(0x08)
_F_SETUP = const(0x09)
_INT_SRC_FLAG = const(0x0B)
_WHO_AM_I = const(0x0C)
_CTRL_REG0 = const(0x0D)
_TEMP = const(0x12)
_CTRL_REG1 = const(0x13)
_CTRL_REG3 = const(0x15)

_OVERFLOW = const(0x80)
_COUNT = const(0x3F)
_CIRCULAR = const(0x40)
_BOOTED = const(0x08)
_RESET = const(0x40)
_SELF_TEST = const(0x20)
_ACTIVE = const(0x02)
_WRAP_TO_ONE = const(0x08)
_DOUBLE_RANGE = const(0x01)

_ADDRESSES = const(b"\x21\x20")
_IDENTITIES = const((0xD7, 0xD6))  # production, engineering samples
_RANGES_DPS = const((2000, 1000, 500, 250, 4000))
_RATES_HZ = const((800, 400, 200, 100, 50, 25, 12.5))
_FIFO_SAMPLES = const(32)
_SAMPLES_PER_CHECK = const(8)
_WRAP_INDEX = const(2)  # of CTRL_REG3 among the settings
_FULL_SCALE = const(32000)
_BOOT_TIMEOUT_MS = const(500)
_SPIN_UP_MS = const(100)  # typically 60; the data sheet gives no limit
_EIO = const(5)
# When the chip refuses the register byte, MicroPython returns with the buffer as it was. So
# buffers are marked first. No register that is read alone can hold this mark.
_UNREAD = const(0xBF)


class FXAS21002:
    """`address` is searched for unless given. `range_dps` is 250, 500, 1000, 2000 or 4000.

    `rate_hz` is 800, 400, 200, 100, 50, 25 or 12.5, give or take the chip's 2.5 %.
    With `start=False` nothing is written until you run `start_steps()`.
    """

    def __init__(
        self,
        i2c: "I2C",
        address: "int | None" = None,
        range_dps: int = 2000,
        rate_hz: float = 200,
        start: bool = True,
    ) -> None:
        if range_dps not in _RANGES_DPS or rate_hz not in _RATES_HZ:
            raise ValueError("range_dps must be in %s, rate_hz in %s" % (_RANGES_DPS, _RATES_HZ))
        self.i2c = i2c
        self.dps_per_count = range_dps / _FULL_SCALE
        self.fifo = memoryview(bytearray(6 * _FIFO_SAMPLES))
        self.overflowed = False
        self.left_running = False
        self._count = 1
        self._byte = bytearray(1)
        self._batch = self.fifo[:6]
        self._unchecked = self._next_check = 0
        self._settle_ms = int(2000 / rate_hz) + _SPIN_UP_MS
        # Register and value in turn. Going active comes last: the others need standby.
        self._settings = bytearray((
            _CTRL_REG0, _RANGES_DPS.index(range_dps) & 3,
            _CTRL_REG3, _WRAP_TO_ONE | (_DOUBLE_RANGE if range_dps == 4000 else 0),
            _F_SETUP, _CIRCULAR,
            _CTRL_REG1, _RATES_HZ.index(rate_hz) << 2 | _ACTIVE,
        ))  # fmt: skip
        self._find(_ADDRESSES if address is None else bytes((address,)))
        if start:
            self._start()

    def start_steps(self) -> "Iterator[None]":
        """Reset the chip and set it running. Yields wherever it would have to wait."""
        try:
            if self._read(_CTRL_REG1) & _ACTIVE:
                self._check_all()
        except RuntimeError:
            self.left_running = True
        except OSError:  # whatever state it is in, the reset must be tried
            pass
        try:  # the chip resets before it can acknowledge, which some buses report
            self._write(_CTRL_REG1, _RESET)
        except OSError:
            pass
        time.sleep_ms(2)
        began_ms = time.ticks_ms()
        # The boot time is not documented. A chip that is still deaf after this fails below.
        while time.ticks_diff(time.ticks_ms(), began_ms) < _BOOT_TIMEOUT_MS:
            try:
                if self._read(_INT_SRC_FLAG) & _BOOTED:
                    break
            except OSError:
                pass
            yield
        # In case the reset was lost: standby, and FIFO off, the only way to another FIFO mode.
        self._write(_CTRL_REG1, 0)
        self._write(_F_SETUP, 0)
        settings = self._settings
        for index in range(0, len(settings), 2):
            self._write(settings[index], settings[index + 1])
        began_ms = time.ticks_ms()
        while time.ticks_diff(time.ticks_ms(), began_ms) <= self._settle_ms:
            yield
        self._check_all()
        self.read_fifo()  # drops the samples of the spin-up

    def waiting(self) -> int:
        """How many samples wait in the FIFO."""
        return self._read(_F_STATUS) & _COUNT

    def read_fifo(self) -> int:
        """Move the waiting samples to `fifo`, as big-endian int16 x, y, z; return how many.

        Sets `overflowed` if older samples were lost.
        """
        # One setting now and then keeps this cheap and still notices a meddler.
        if self._unchecked >= _SAMPLES_PER_CHECK:
            self._unchecked = 0
            self._next_check = (self._next_check + 2) % len(self._settings)
            self._check(self._next_check)
        # One status byte and then the samples, as in NXP's drivers. This runs often, so `_read`
        # is written out.
        read = self.i2c.readfrom_mem_into
        byte = self._byte
        byte[0] = _UNREAD
        read(self.address, _STATUS, byte)
        status = byte[0]
        count = status & _COUNT
        if not 0 < count <= _FIFO_SAMPLES:
            self._check_all()  # a chip that was reset has stopped, and its FIFO is off
            if count:
                raise OSError(_EIO)
        # The chip forgets an overflow at the first sample read, so keep it before the burst.
        self.overflowed = status >= _OVERFLOW
        if not count:
            return 0
        self._unchecked += count
        if count != self._count:
            self._count = count
            self._batch = self.fifo[: 6 * count]
        batch = self._batch
        batch[0] = 0x80  # x = 0x80bf is past the end of the range
        batch[1] = batch[2] = _UNREAD
        read(self.address, _OUT_X_MSB, batch)
        if batch[0] == 0x80 and batch[1] == batch[2] == _UNREAD:
            raise OSError(_EIO)
        # Without the wrap rule, the status comes after each sample and spoils all the others.
        if count > 1 and count - 1 <= batch[6] & _COUNT <= count:
            self._check(_WRAP_INDEX)
        return count

    def gyro(self) -> "tuple[float, float, float]":
        """The newest rate of turn in deg/s. Empties the FIFO."""
        self.read_fifo()
        x, y, z = struct.unpack_from(">3h", self.fifo, 6 * self._count - 6)
        return x * self.dps_per_count, y * self.dps_per_count, z * self.dps_per_count

    def saturated(self) -> bool:
        """Whether any rate of the last batch reached the end of the range."""
        counts = struct.unpack_from(">%dh" % (3 * self._count), self.fifo)
        return bool(max(counts) >= _FULL_SCALE or min(counts) <= -_FULL_SCALE)

    def temperature(self) -> int:
        """Degrees Celsius."""
        return (self._read(_TEMP) ^ 0x80) - 0x80

    def self_test(self) -> bool:
        """Whether every axis answers the chip's test signal. Keep the chip still meanwhile."""
        settings = self._settings
        self._settings = trial = bytearray(settings)
        trial[1] = 0  # the limits hold at 2000 deg/s
        trial[3] = _WRAP_TO_ONE
        changes = [0, 0, 0]
        try:
            for sign in (-1, 1):
                self._start()
                counts = struct.unpack_from(">3h", self.fifo, 6 * self._count - 6)
                for axis in range(3):
                    changes[axis] += sign * counts[axis]
                trial[7] |= _SELF_TEST
        finally:
            self._settings = settings
            self._start()
        return all(7000 <= abs(change) <= 25000 for change in changes)

    def _find(self, addresses: bytes) -> None:
        found = ""
        for address in addresses:
            self.address = address
            try:
                identity = self._read(_WHO_AM_I)
            except OSError:
                found += ", 0x%02x silent" % address
                continue
            if identity in _IDENTITIES:
                return
            found += ", 0x%02x has identity 0x%02x" % (address, identity)
        raise OSError("no FXAS21002:" + found[1:])

    def _start(self) -> None:
        for _ in self.start_steps():
            time.sleep_ms(2)

    def _check_all(self) -> None:
        for index in range(0, len(self._settings), 2):
            self._check(index)

    def _check(self, index: int) -> None:
        register = self._settings[index]
        if self._read(register) != self._settings[index + 1]:
            raise RuntimeError("FXAS21002 register 0x%02x is not as set" % register)

    def _read(self, register: int) -> int:
        byte = self._byte
        byte[0] = _UNREAD
        self.i2c.readfrom_mem_into(self.address, register, byte)
        if byte[0] == _UNREAD:
            raise OSError(_EIO)
        return byte[0]

    def _write(self, register: int, value: int) -> None:
        self._byte[0] = value
        self.i2c.writeto_mem(self.address, register, self._byte)
