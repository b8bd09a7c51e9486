"""A register-level model of the FXAS21002C gyro, after its data sheet (Rev. 2.1)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ninedof_tools.sim.chip import F_SETUP, SAMPLE_BYTES, Chip, Trait, Words, quantize, scaled
from ninedof_tools.sim.rotations import Array, floats

_STATUS, _OUT_X_MSB, _OUT_Z_MSB, _OUT_Z_LSB = 0x00, 0x01, 0x05, 0x06
_DR_STATUS, _F_STATUS, _F_EVENT, _INT_SRC_FLAG, _WHO_AM_I = 0x07, 0x08, 0x0A, 0x0B, 0x0C
_CTRL_REG0, _RT_CFG, _RT_THS, _RT_COUNT, _TEMP = 0x0D, 0x0E, 0x10, 0x11, 0x12
_CTRL_REG1, _CTRL_REG2, _CTRL_REG3 = 0x13, 0x14, 0x15

_ACTIVE, _READY, _SELF_TEST = 0x02, 0x01, 0x20
_HIGH_PASS = 0x04
_WRAP_TO_ONE, _FS_DOUBLE = 0x08, 0x01

_STANDBY_ONLY = (F_SETUP, _RT_CFG, _RT_THS, _RT_COUNT)
_RATES_HZ = (800, 400, 200, 100, 50, 25, 12.5, 12.5)
_NOISE_DPS_PER_ROOT_HZ = 0.025
_OFFSET_DPS_PER_C = floats((0.02, -0.02, 0.01))
_GAIN_PER_C = floats((0.0008, -0.0008, 0.0001))
_READY_TO_ACTIVE_S = 0.005
_UNTRIMMED_ERROR_C = 9
_SPOILED_GAIN = 0.9  # stands for "accuracy is not guaranteed"
_HIGH_PASS_MEMORY_S = 0.25


class FxasModel(Chip):
    """The gyro. Where the data sheet is silent, the default is the reading that hurts more."""

    _DEFAULTS = {_RT_COUNT: 0x01}  # noqa: RUF012
    _WRITABLE = frozenset((*_STANDBY_ONLY, _CTRL_REG0, _CTRL_REG1, _CTRL_REG2, _CTRL_REG3))
    _RESET_REGISTER = _CTRL_REG1

    offset_dps = Trait[ArrayLike]((0.0, 0.0, 0.0))
    gain = Trait[ArrayLike](1.0)  # a matrix adds cross-axis error
    delay_s = Trait(0.0)  # beyond the half period that averaging costs
    self_test_counts = Trait[ArrayLike]((16000, -16000, 16000))  # at 2000 deg/s

    def __init__(self, address: int = 0x21, seed: int = 0) -> None:
        super().__init__(address, 0xD7, seed)
        self.reset_dead_s = 0.05
        self.boot_s = 0.005  # after the dead time it answers, but ignores writes until BOOTEND
        self.startup_s = 0.06  # from standby to valid data, less one period
        self.garbage_while_starting = True  # else there are no samples until valid ones
        self.event_timer_wraps = True  # else F_EVENT's count stops at 31
        self._booted_s = -math.inf

    @property
    def rate_hz(self) -> float:
        return _RATES_HZ[self.registers[_CTRL_REG1] >> 2 & 7]

    @property
    def range_dps(self) -> int:
        return 2000 >> (self.registers[_CTRL_REG0] & 3) << (self.registers[_CTRL_REG3] & 1)

    def reset(self) -> None:
        super().reset()
        self._newest = self._random.bytes(SAMPLE_BYTES)
        self._outputs[:] = self._newest

    def leave_running(self) -> None:
        """As another program might leave it: active on other settings, the FIFO overflowed."""
        self.poke(_CTRL_REG1, 0)
        for register, value in ((F_SETUP, 0x8A), (_CTRL_REG0, 0x47), (_CTRL_REG2, 0xC2)):
            self.poke(register, value)
        self.poke(_CTRL_REG3, _FS_DOUBLE)
        self.poke(_CTRL_REG1, 0x0C | _ACTIVE)
        self._next_sample_s = self._valid_from_s = self.time_s - 1.0
        self.advance(self.time_s)

    def _restore_defaults(self) -> None:
        super()._restore_defaults()
        self._outputs = bytearray(SAMPLE_BYTES)
        self._loaded = self._spoiled = False
        self._driven_from_s = self._valid_from_s = math.inf

    def _boot(self) -> None:
        super()._boot()
        self._booted_s = self._answers_from_s + self.boot_s

    def _flush(self) -> None:
        super()._flush()
        self._flagged_at = 0

    def _following(self, register: int) -> int:
        if register == _OUT_Z_LSB:
            return _OUT_X_MSB if self.registers[_CTRL_REG3] & _WRAP_TO_ONE else _STATUS
        return _STATUS if register >= _CTRL_REG3 else register + 1

    def _write_register(self, register: int, value: int) -> None:
        if self.time_s < self._booted_s:
            self.violations.append(f"wrote 0x{register:02X} before BOOTEND")
            return
        mode = self.registers[_CTRL_REG1] & (_ACTIVE | _READY)
        changed = value ^ self.registers[register]
        if register == _CTRL_REG1:
            forbidden = mode & value & _ACTIVE and changed & ~(_ACTIVE | _READY)
        elif register in _STANDBY_ONLY:
            forbidden = mode and changed
        else:
            forbidden = register != _CTRL_REG2 and mode & _ACTIVE and changed
        if forbidden:
            self.violations.append(f"changed 0x{register:02X} in the wrong mode")
            self._spoiled = True
        self._store(register, self._allowed_fifo_setup(value) if register == F_SETUP else value)

    def _store(self, register: int, value: int) -> None:
        before = self.registers[register]
        super()._store(register, value)
        if register != _CTRL_REG1:
            return
        if value & (_ACTIVE | _READY) and not before & (_ACTIVE | _READY):
            self._driven_from_s = self.time_s + self.startup_s - _READY_TO_ACTIVE_S
        if not value & _ACTIVE:
            self._next_sample_s = math.inf
            self._spoiled = False
        elif not before & _ACTIVE:
            self._flush()
            settled_s = max(self.time_s, self._driven_from_s) + _READY_TO_ACTIVE_S
            self._valid_from_s = settled_s + self._period_s
            first_s = self.time_s + self._period_s
            self._next_sample_s = first_s if self.garbage_while_starting else self._valid_from_s

    def _read_whole(self, count: int) -> bytes | None:
        if (
            self._pointer != _OUT_X_MSB
            or count % SAMPLE_BYTES
            or count > len(self._fifo)
            or not self.registers[_CTRL_REG3] & _WRAP_TO_ONE
        ):
            return None
        data = self._pop(count)
        self._outputs[:] = self._last_popped
        self._loaded = False
        self.samples_delivered += count // SAMPLE_BYTES
        return data

    def _read_byte(self) -> int:
        register = self._pointer
        self._pointer = self._following(register)
        fifo_on = self.registers[F_SETUP] >> 6
        if register == _STATUS:
            return self._fifo_status() if fifo_on else self._ready.value
        if register <= _OUT_Z_LSB:
            if fifo_on:
                self._step_fifo(register)
            elif register & 1:
                pair = slice(register - 1, register + 1)
                self._outputs[pair] = self._newest[pair]
                self.samples_delivered += self._ready.take(register // 2)
            return self._outputs[register - 1]
        if register == _DR_STATUS:
            return self._ready.value
        if register == _F_STATUS:
            return self._fifo_status()
        if register == _F_EVENT:
            return self._fifo_event()
        if register == _INT_SRC_FLAG:
            enabled = self.registers[_CTRL_REG2]
            fifo = bool(enabled & 0x40 and self._fifo_status() & 0xC0)
            ready = bool(enabled & 0x04 and self._ready.value & 0x08)
            return (self.time_s >= self._booted_s) << 3 | fifo << 2 | ready
        if register == _WHO_AM_I:
            return self.identity
        if register == _TEMP:
            return round(self.temperature_c + (0 if self.active else _UNTRIMMED_ERROR_C)) & 0xFF
        return self.registers[register]

    def _step_fifo(self, register: int) -> None:
        if register == _OUT_X_MSB:
            self._loaded = bool(self._fifo)
            self._outputs[:] = self._fifo[:SAMPLE_BYTES] or self._sample_of_empty_fifo()
        elif register == _OUT_Z_MSB and self._fifo:
            self._pop(SAMPLE_BYTES)
            self.samples_delivered += self._loaded
            self.samples_lost += not self._loaded
            self._loaded = False

    def _fifo_event(self) -> int:
        if not self._fifo_status() & 0xC0:
            return 0
        periods = self.samples_produced - self._flagged_at
        return 0x20 | (periods & 31 if self.event_timer_wraps else min(periods, 31))

    def _fifo_keeps_oldest(self) -> bool:
        return bool(self.registers[F_SETUP] & 0x80)

    def _accept(self, samples: bytes, count: int) -> None:
        waiting = len(self._fifo) // SAMPLE_BYTES
        watermark = self.registers[F_SETUP] & 0x3F
        level = watermark if 0 < watermark <= 32 else 33
        if waiting < level and not self._overflowed:
            # The number of the sample that will raise a flag, if nobody reads until then.
            self._flagged_at = self.samples_produced + level - waiting
        super()._accept(samples, count)

    def _measure(self, times_s: Array) -> Words:
        control = self.registers[_CTRL_REG0]
        warming_c = self.temperature_c - 25
        rates_dps = self.motion.gyro_dps(times_s - self.delay_s, self._period_s)
        if control & _HIGH_PASS:
            rates_dps -= self.motion.gyro_dps(times_s - _HIGH_PASS_MEMORY_S, self._period_s)
        rates_dps = scaled(rates_dps, self.gain) * (1 + _GAIN_PER_C * warming_c)
        if not control & _HIGH_PASS:
            rates_dps += floats(self.offset_dps) + _OFFSET_DPS_PER_C * warming_c
        if self.registers[_CTRL_REG1] & _SELF_TEST:
            rates_dps += floats(self.self_test_counts) / 16
        if self._spoiled:
            rates_dps *= _SPOILED_GAIN
        bandwidth_hz = max(4.0, 0.32 * self.rate_hz / (1 << min(control >> 6, 2)))
        rates_dps += self._noise(len(times_s), _NOISE_DPS_PER_ROOT_HZ * math.sqrt(bandwidth_hz))
        words = quantize(rates_dps * (32000 / self.range_dps), 32768)
        starting = int(np.count_nonzero(times_s < self._valid_from_s - 1e-9))
        words[:starting] = self._random.integers(-8000, 8000, (starting, 3))
        return words
