"""What the two chip models share: the bus protocol, the sample clock, the FIFO and faults."""

import errno
import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Mapping
from typing import ClassVar, Generic, Literal, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ninedof_tools.sim.bus import Device
from ninedof_tools.sim.motion import Motion, Still
from ninedof_tools.sim.rotations import Array, floats

Words = NDArray[np.int64]
_T = TypeVar("_T")

FIFO_SAMPLES = 32
SAMPLE_BYTES = 6
F_SETUP = 0x09
_FIFO_BYTES = FIFO_SAMPLES * SAMPLE_BYTES
_SMALLEST_BATCH, _LARGEST_BATCH = 128, 2048
_RESET_ERRNOS = {"eio": errno.EIO, "enodev": errno.ENODEV}


class Trait(Generic[_T]):
    """An attribute that shapes the samples. A change applies from the next sample on."""

    def __init__(self, default: _T) -> None:
        self._default = default

    def __set_name__(self, owner: type, name: str) -> None:
        self._key = "_trait_" + name

    def __get__(self, chip: "Chip", owner: type) -> _T:
        return cast(_T, getattr(chip, self._key, self._default))

    def __set__(self, chip: "Chip", value: _T) -> None:
        setattr(chip, self._key, value)
        chip._refresh()


class ReadyFlags:
    """A data-ready register: each axis's bits clear when its high byte is read."""

    def __init__(self) -> None:
        self.value = 0

    def arrive(self, count: int) -> int:
        """Note new samples, and return how many they overwrote."""
        unread = self.value & 0x07
        self.value |= 0xFF if count > 1 else 0x0F | (unread << 4) | (0x80 if unread else 0)
        return count - (not unread)

    def take(self, axis: int) -> bool:
        """Note that a high byte was read, and return whether that completed a sample."""
        unread = self.value & 0x07
        self.value &= ~(0x11 << axis)
        if self.value & 0x07:
            return False
        self.value = 0
        return bool(unread)


class Chip(Device, ABC):
    """A sensor chip. Samples are made on demand, in batches, up to the time of each access."""

    _DEFAULTS: ClassVar[Mapping[int, int]]
    _WRITABLE: ClassVar[frozenset[int]]
    _RESET_REGISTER: ClassVar[int]

    motion = Trait[Motion](Still())
    temperature_c = Trait(25.0)
    noise = Trait(1.0)  # times the data sheet's figure
    clock_error = Trait(0.0)  # +0.025 samples 2.5 % too often
    frozen = Trait(False)  # goes on delivering its last sample
    # Maps sample numbers (n,) to the output registers' words (n, 3), in place of the motion.
    forced_words = Trait[Callable[[Words], ArrayLike] | None](None)

    def __init__(self, address: int, identity: int, seed: int) -> None:
        super().__init__(address)
        self.identity = identity
        self.stopped = False  # answers, but makes no samples
        self.reset_reply: Literal["refuse", "acknowledge", "eio", "enodev"] = "refuse"
        self.reset_dead_s = 0.001  # no answer for this long after a reset or power-on
        self.empty_fifo: Literal["garbage", "repeat", "zeros"] = "garbage"
        self.stop_clears_pointer = True

        self.time_s = 0.0
        self.samples_produced = 0
        self.samples_delivered = 0
        self.samples_lost = 0  # overwritten, refused by a full FIFO, or read in part
        self.samples_flushed = 0  # thrown away by a reset or a change of mode
        self.resets = 0
        self.violations: deque[str] = deque(maxlen=100)  # data-sheet rules that a client broke
        self.registers = bytearray(256)  # settings only; change them with poke()

        self._random = np.random.default_rng([seed, identity])
        self._plugged = self._powered = True
        self._answers_from_s = -math.inf
        self._write_to_drop = -1
        self._stuck_words: dict[int, int] = {}
        self._fifo = bytearray()
        self._ready = ReadyFlags()
        self._batch = b""
        self._cursor = self._batch_end = 0
        self._batch_size = _SMALLEST_BATCH
        self._period_s = 1.0
        self._restore_defaults()

    @property
    def samples_waiting(self) -> int:
        return len(self._fifo) // SAMPLE_BYTES + bool(self._ready.value & 0x07)

    @property
    def active(self) -> bool:
        return self._next_sample_s != math.inf

    @property
    @abstractmethod
    def rate_hz(self) -> float:
        """The nominal sample rate that the registers ask for."""

    def settings(self) -> dict[int, int]:
        """Every writable register's value."""
        return {register: self.registers[register] for register in sorted(self._WRITABLE)}

    def advance(self, time_s: float) -> None:
        """Let the chip run until this time."""
        if time_s > self.time_s:
            self.time_s = time_s
        if time_s >= self._next_sample_s or time_s >= self._stop_s:
            self._catch_up(time_s)

    def unplug(self, *, power_lost: bool = True) -> None:
        self._plugged = False
        if power_lost:
            self._powered = False
            self._restore_defaults()

    def plug(self) -> None:
        self._plugged = True
        if not self._powered:
            self._powered = True
            self._boot()

    def power_cycle(self) -> None:
        self._restore_defaults()
        self._boot()

    def reset(self) -> None:
        """Reset the chip, as its pin or a dip in its supply would."""
        self.resets += 1
        self.power_cycle()

    def poke(self, register: int, value: int) -> None:
        """Change a setting behind the client's back, whatever the rules say."""
        self._store(register, value)

    def drop_write(self, skip: int = 0) -> None:
        """After `skip` more register writes, acknowledge one and ignore it."""
        self._write_to_drop = self.bytes_written + skip + 1

    def stick_axis(self, axis: int, word: int = 0x7FFC) -> None:
        """Pin the 16-bit output of axis 0, 1 or 2."""
        self._stuck_words[axis] = word
        self._refresh()

    def free_axes(self) -> None:
        self._stuck_words.clear()
        self._refresh()

    def start(self, is_read: bool, time_s: float) -> bool:
        self.advance(time_s)
        self._expects_register = not is_read
        return self._plugged and time_s >= self._answers_from_s

    def write(self, byte: int, time_s: float) -> bool:
        if self._expects_register:
            self._expects_register = False
            self._pointer = byte
            return True
        self.advance(time_s)
        if not self._plugged or time_s < self._answers_from_s:
            return False
        register = self._pointer
        self._pointer = self._following(register)
        self.bytes_written += 1
        if self.bytes_written == self._write_to_drop:
            return True
        if register == self._RESET_REGISTER and byte & 0x40:
            self.reset()
            self.abort_errno = _RESET_ERRNOS.get(self.reset_reply, 0)
            return self.reset_reply == "acknowledge"
        if register in self._WRITABLE:
            self._write_register(register, byte)
        else:
            self.violations.append(f"wrote 0x{register:02X}, which is not writable")
        return True

    def read(self, count: int, time_s: float) -> bytes:
        self.advance(time_s)
        data = self._read_whole(count) if count > 1 else None
        if data is None:
            data = bytes([self._read_byte() for _ in range(count)])
        return data

    def stop(self, time_s: float) -> None:
        if self.stop_clears_pointer:
            self._pointer = 0

    @abstractmethod
    def _following(self, register: int) -> int:
        """Where the pointer goes after this register."""

    @abstractmethod
    def _write_register(self, register: int, value: int) -> None:
        """Apply a client's write, as far as the chip's rules allow."""

    @abstractmethod
    def _read_byte(self) -> int:
        """Read at the pointer, with all side effects, and move the pointer on."""

    @abstractmethod
    def _read_whole(self, count: int) -> bytes | None:
        """A shortcut for common bursts, equal in effect to reading byte by byte; else None."""

    @abstractmethod
    def _measure(self, times_s: Array) -> Words:
        """The output words (n, 3) of the samples at these times."""

    @abstractmethod
    def _fifo_keeps_oldest(self) -> bool: ...

    def _restore_defaults(self) -> None:
        self._flush()
        self.registers[:] = bytes(256)
        for register, value in self._DEFAULTS.items():
            self.registers[register] = value
        self._pointer = 0
        self._newest = self._last_popped = bytes(SAMPLE_BYTES)
        self._next_sample_s = self._stop_s = math.inf
        self._refresh()

    def _boot(self) -> None:
        self._answers_from_s = self.time_s + self.reset_dead_s

    def _store(self, register: int, value: int) -> None:
        if register == F_SETUP and bool(value >> 6) != bool(self.registers[F_SETUP] >> 6):
            self._flush()
        self.registers[register] = value
        self._refresh()

    def _allowed_fifo_setup(self, value: int) -> int:
        old_mode, mode = self.registers[F_SETUP] & 0xC0, value & 0xC0
        if old_mode and mode and mode != old_mode:
            self.violations.append("changed the FIFO's mode without passing through off")
            return old_mode | value & 0x3F
        return value

    def _refresh(self) -> None:
        """Forget the samples made ahead of time, since something that shapes them changed."""
        self._batch_end = self._cursor
        self._batch_size = _SMALLEST_BATCH
        self._period_s = 1 / (self.rate_hz * (1 + self.clock_error))

    def _flush(self) -> None:
        self.samples_flushed += self.samples_waiting
        self._fifo.clear()
        self._ready.value = 0
        self._overflowed = False

    def _catch_up(self, time_s: float) -> None:
        until_s = min(time_s, self._stop_s)
        count = int((until_s - self._next_sample_s) // self._period_s) + 1
        if self.stopped:
            self._skip(count)
        elif count > 3 * FIFO_SAMPLES:
            # Only the first or the last FIFO-full of a long wait can ever be read.
            unseen = count - 2 * FIFO_SAMPLES
            self._produce(FIFO_SAMPLES)
            self._skip(unseen)
            self.samples_produced += unseen
            self.samples_lost += unseen
            self._produce(FIFO_SAMPLES)
        else:
            self._produce(count)
        if time_s >= self._stop_s:
            self._next_sample_s = self._stop_s = math.inf

    def _skip(self, count: int) -> None:
        self._next_sample_s += count * self._period_s
        self._refresh()

    def _produce(self, count: int) -> None:
        while count > 0:
            if self._cursor == self._batch_end:
                self._make_batch()
            first = self._cursor
            taken = min(count, self._batch_end - first)
            self._cursor = first + taken
            self._next_sample_s += taken * self._period_s
            self._accept(self._batch[first * SAMPLE_BYTES : self._cursor * SAMPLE_BYTES], taken)
            count -= taken

    def _make_batch(self) -> None:
        numbers = np.arange(self._batch_size)
        words = self._measure(self._next_sample_s + floats(numbers) * self._period_s)
        if self.forced_words is not None:
            words[:] = self.forced_words(numbers + self.samples_produced)
        for axis, word in self._stuck_words.items():
            words[:, axis] = word
        self._batch = self._newest * len(numbers) if self.frozen else pack(words)
        self._cursor, self._batch_end = 0, len(numbers)
        self._batch_size = min(2 * self._batch_size, _LARGEST_BATCH)

    def _accept(self, samples: bytes, count: int) -> None:
        self.samples_produced += count
        self._newest = samples[-SAMPLE_BYTES:]
        if not self.registers[F_SETUP] >> 6:
            self.samples_lost += self._ready.arrive(count)
            return
        self._fifo += samples
        excess = len(self._fifo) - _FIFO_BYTES
        if excess > 0:
            self._overflowed = True
            self.samples_lost += excess // SAMPLE_BYTES
            if self._fifo_keeps_oldest():
                del self._fifo[_FIFO_BYTES:]
            else:
                del self._fifo[:excess]

    def _fifo_status(self) -> int:
        count = len(self._fifo) // SAMPLE_BYTES
        return self._overflowed << 7 | (0 < self.registers[F_SETUP] & 0x3F <= count) << 6 | count

    def _pop(self, byte_count: int) -> bytes:
        data = bytes(self._fifo[:byte_count])
        del self._fifo[:byte_count]
        self._last_popped = data[-SAMPLE_BYTES:]
        self._overflowed = False
        return data

    def _sample_of_empty_fifo(self) -> bytes:
        self.violations.append("read from an empty FIFO")
        if self.empty_fifo == "garbage":
            return self._random.bytes(SAMPLE_BYTES)
        return self._last_popped if self.empty_fifo == "repeat" else bytes(SAMPLE_BYTES)

    def _noise(self, count: int, deviation: float) -> Array:
        return self._random.standard_normal((count, 3)) * (deviation * self.noise)


def pack(words: Words) -> bytes:
    return (words & 0xFFFF).astype(">u2").tobytes()


def quantize(counts: Array, limit: int) -> Words:
    return np.clip(np.rint(np.nan_to_num(counts)), -limit, limit - 1).astype(np.int64)


def scaled(readings: Array, gain: ArrayLike) -> Array:
    """Apply a gain that is one number, one for each axis, or a 3 x 3 matrix."""
    factors = floats(gain)
    return readings @ factors.T if factors.ndim == 2 else readings * factors
