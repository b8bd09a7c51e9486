"""Driver for the FXOS8700 accelerometer and magnetometer, on I2C.

    from machine import I2C
    from fxos8700 import FXOS8700

    chip = FXOS8700(I2C(0))
    print(chip.accel(), chip.magnet())  # g, uT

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
_F_SETUP = const(0x09)
_SYSMOD = const(0x0B)
_WHO_AM_I = const(0x0D)
_XYZ_DATA_CFG = const(0x0E)
_CTRL_REG1 = const(0x2A)
_CTRL_REG2 = const(0x2B)
_M_OUT_X_MSB = const(0x33)
_TEMP = const(0x51)
_M_CTRL_REG1 = const(0x5B)
_M_CTRL_REG2 = const(0x5C)

_OVERFLOW = const(0x80)
_COUNT = const(0x3F)
_CIRCULAR = const(0x40)
_MODE = const(0x03)
_LOW_NOISE = const(0x04)
_ACTIVE = const(0x01)
_SELF_TEST = const(0x80)
_RESET = const(0x40)
_HIGH_RESOLUTION = const(0x02)
_HYBRID_MOST_OVERSAMPLED = const(0x1F)

_ADDRESSES = const(b"\x1f\x1e\x1d\x1c")
_IDENTITIES = const((0xC7, 0xC4, 0xCA))  # production, pre-production, FXOS8701
_RANGES_G = const((2, 4, 8))
_RATE_DIVISORS = const((1, 2, 4, 8, 16, 64, 128, 512))
_FIFO_SAMPLES = const(32)
_SAMPLES_PER_CHECK = const(16)
_FULL_SCALE = const(32000)
_STANDBY_TIMEOUT_MS = const(500)  # the data sheet allows 300
_EIO = const(5)
# When the chip refuses the register byte, MicroPython returns with the buffer as it was. So
# buffers are marked first. No register that is read alone can hold this mark.
_UNREAD = const(0xBF)


class FXOS8700:
    """`address` is searched for unless given. `range_g` is 2, 4 or 8.

    `rate_hz` is 400, 200, 100, 50, 25, 6.25, 3.125 or 0.78125, or twice one of them with
    `magnetometer=False`. With `start=False` nothing is written until you run `start_steps()`.
    """

    def __init__(
        self,
        i2c: "I2C",
        address: "int | None" = None,
        range_g: int = 8,
        rate_hz: float = 200,
        magnetometer: bool = True,
        start: bool = True,
    ) -> None:
        rates_hz = [(400 if magnetometer else 800) / divisor for divisor in _RATE_DIVISORS]
        if range_g not in _RANGES_G or rate_hz not in rates_hz:
            raise ValueError("range_g must be in %s, rate_hz in %s" % (_RANGES_G, rates_hz))
        self.i2c = i2c
        self.g_per_count = range_g / 32768
        self.fifo = memoryview(bytearray(6 * _FIFO_SAMPLES))
        self.overflowed = False
        self.left_running = False
        self._count = 1
        self._byte = bytearray(1)
        self._field = bytearray(6)
        self._settle_ms = int(3000 / rate_hz) + 2
        self._batch = self.fifo[:6]
        self._unchecked = self._next_check = 0
        # Low-noise mode clips at 4 g whatever the range.
        control = rates_hz.index(rate_hz) << 3 | (_LOW_NOISE if range_g < 8 else 0) | _ACTIVE
        # Register and value in turn. Going active comes last: the others need standby.
        self._settings = bytearray((
            _XYZ_DATA_CFG, _RANGES_G.index(range_g),
            _CTRL_REG2, _HIGH_RESOLUTION,
            _M_CTRL_REG1, _HYBRID_MOST_OVERSAMPLED if magnetometer else 0,
            _M_CTRL_REG2, 0,  # its hybrid auto-increment would break FIFO bursts
            _F_SETUP, _CIRCULAR,
            _CTRL_REG1, control,
        ))  # fmt: skip
        self._find(_ADDRESSES if address is None else bytes((address,)))
        if start:
            self._start()

    def start_steps(self) -> "Iterator[None]":
        """Reset the chip and set it running. Yields wherever it would have to wait."""
        settings = self._settings
        try:
            if self._read(_CTRL_REG1) & _ACTIVE:
                for index in range(0, len(settings), 2):
                    self._check(index)
        except RuntimeError:
            self.left_running = True
        except OSError:  # whatever state it is in, the reset must be tried
            pass
        try:  # the chip resets before it can acknowledge, which some buses report
            self._write(_CTRL_REG2, _RESET)
        except OSError:
            pass
        time.sleep_ms(2)  # the bus must stay quiet meanwhile
        began_ms = time.ticks_ms()
        while True:
            try:
                self._write(_CTRL_REG1, 0)
                if not self._read(_SYSMOD) & _MODE:
                    break
            except OSError:
                pass
            if time.ticks_diff(time.ticks_ms(), began_ms) > _STANDBY_TIMEOUT_MS:
                raise OSError("FXOS8700 does not reach standby")
            yield
        self._write(_F_SETUP, 0)  # the only way from one FIFO mode to another
        for index in range(0, len(settings), 2):
            self._write(settings[index], settings[index + 1])
            self._check(index)
        began_ms = time.ticks_ms()
        while time.ticks_diff(time.ticks_ms(), began_ms) <= self._settle_ms:
            yield
        self.read_fifo()  # the first samples are not valid

    def read_fifo(self) -> int:
        """Move the waiting samples to `fifo`, as big-endian int16 x, y, z; return how many.

        Sets `overflowed` if the FIFO was full, so that older samples may be lost.
        """
        # One setting now and then keeps this cheap and still notices a meddler.
        if self._unchecked >= _SAMPLES_PER_CHECK:
            self._unchecked = 0
            self._next_check = (self._next_check + 2) % len(self._settings)
            self._check(self._next_check)
        status = self._read(_STATUS)
        count = status & _COUNT
        if count > _FIFO_SAMPLES:
            raise OSError(_EIO)
        self.overflowed = status >= _OVERFLOW
        self._unchecked += count or 1  # a chip that has stopped is checked too
        if count:
            if count != self._count:
                self._count = count
                self._batch = self.fifo[: 6 * count]
            self._burst(_OUT_X_MSB, self._batch)
        return count

    def read_magnet(self) -> bytearray:
        """The newest field as big-endian int16 x, y, z of 0.1 uT, in a buffer that is reused."""
        self._burst(_M_OUT_X_MSB, self._field)
        return self._field

    def accel(self) -> "tuple[float, float, float]":
        """The newest acceleration in g. Empties the FIFO."""
        self.read_fifo()
        x, y, z = struct.unpack_from(">3h", self.fifo, 6 * self._count - 6)
        return x * self.g_per_count, y * self.g_per_count, z * self.g_per_count

    def magnet(self) -> "tuple[float, float, float]":
        """The newest field in uT, uncalibrated."""
        x, y, z = struct.unpack(">3h", self.read_magnet())
        return x / 10, y / 10, z / 10

    def saturated(self) -> bool:
        """Whether any acceleration of the last batch reached the end of the range."""
        counts = struct.unpack_from(">%dh" % (3 * self._count), self.fifo)
        return bool(max(counts) >= _FULL_SCALE or min(counts) <= -_FULL_SCALE)

    def temperature(self) -> float:
        """Degrees Celsius, with an untrimmed offset. Needs the magnetometer on."""
        return ((self._read(_TEMP) ^ 0x80) - 0x80) * 0.96

    def self_test(self) -> bool:
        """Whether the accelerometer answers its test force. Keep the chip still meanwhile."""
        settings = self._settings
        self._settings = trial = bytearray(settings)
        trial[1] = 0  # the limits hold at 2 g
        rises = [0, 0, 0]
        try:
            for sign in (-1, 1):
                self._start()
                time.sleep_ms(self._settle_ms + 50)
                self.read_fifo()
                counts = struct.unpack_from(">3h", self.fifo, 6 * self._count - 6)
                for axis in range(3):
                    rises[axis] += sign * (counts[axis] >> 2)
                trial[3] |= _SELF_TEST
        finally:
            self._settings = settings
            self._start()
        return rises[0] >= 192 and rises[1] >= 270 and rises[2] >= 1275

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
        raise OSError("no FXOS8700:" + found[1:])

    def _start(self) -> None:
        for _ in self.start_steps():
            time.sleep_ms(2)

    def _check(self, index: int) -> None:
        register = self._settings[index]
        if self._read(register) != self._settings[index + 1]:
            raise RuntimeError("FXOS8700 register 0x%02x is not as set" % register)

    def _read(self, register: int) -> int:
        byte = self._byte
        byte[0] = _UNREAD
        self.i2c.readfrom_mem_into(self.address, register, byte)
        if byte[0] == _UNREAD:
            raise OSError(_EIO)
        return byte[0]

    def _burst(self, register: int, buffer: "bytearray | memoryview") -> None:
        # x = 0x80bf is past the end of the range, and as an acceleration has unused bits set.
        buffer[0] = 0x80
        buffer[1] = _UNREAD
        self.i2c.readfrom_mem_into(self.address, register, buffer)
        if buffer[0] == 0x80 and buffer[1] == _UNREAD:
            raise OSError(_EIO)

    def _write(self, register: int, value: int) -> None:
        self._byte[0] = value
        self.i2c.writeto_mem(self.address, register, self._byte)
