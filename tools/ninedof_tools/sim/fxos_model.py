"""A register-level model of the FXOS8700CQ, after its data sheet (Rev. 8)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ninedof_tools.sim.chip import (
    F_SETUP,
    FIFO_SAMPLES,
    SAMPLE_BYTES,
    Chip,
    Trait,
    Words,
    pack,
    quantize,
    scaled,
)
from ninedof_tools.sim.fxos_magnetometer import (
    M_CTRL_REG1,
    M_CTRL_REG2,
    M_CTRL_REG3,
    M_DR_STATUS,
    M_OFF,
    M_OUT,
    Magnetometer,
    mag_noise_ut,
    mag_oversampling,
)
from ninedof_tools.sim.rotations import Array, floats

_STATUS, _OUT_X_MSB, _OUT_Z_MSB, _OUT_Z_LSB = 0x00, 0x01, 0x05, 0x06
_SYSMOD, _INT_SOURCE, _WHO_AM_I, _XYZ_DATA_CFG = 0x0B, 0x0C, 0x0D, 0x0E
_CTRL_REG1, _CTRL_REG2, _CTRL_REG4, _OFF_X = 0x2A, 0x2B, 0x2D, 0x2F
_CMP, _TEMP = 0x39, 0x51

_ACTIVE, _FAST_READ, _LOW_NOISE = 0x01, 0x02, 0x04
_SELF_TEST, _HIGH_PASS, _HYBRID_JUMP = 0x80, 0x10, 0x20
_DEGAUSS, _ONE_SHOT, _RESTART_EXTREMES = 0x40, 0x20, 0x04
_MAG_ONLY, _HYBRID = 1, 3

# Each writable register, and the bits that can change outside standby.
_LIVE_BITS = {
    **dict.fromkeys((0x0A, *range(M_OFF, M_OFF + 6), M_CTRL_REG1, M_CTRL_REG3), 0xFF),
    **dict.fromkeys((0x11, 0x13, 0x14, *range(_CTRL_REG2, _OFF_X + 3), M_CTRL_REG2), 0x00),
    F_SETUP: 0xC0,
    _XYZ_DATA_CFG: 0x03,
    _CTRL_REG1: _ACTIVE,
}
_RATES_HZ = (800, 400, 200, 100, 50, 12.5, 6.25, 1.5625)
_OVERSAMPLING = (  # by rate, then by mode
    (2, 2, 2, 2),
    (4, 4, 4, 2),
    (4, 4, 8, 2),
    (4, 4, 16, 2),
    (4, 4, 32, 2),
    (16, 4, 128, 2),
    (32, 8, 256, 4),
    (128, 32, 1024, 16),
)
_OFFSET_G_PER_C = floats((0.0002, -0.0002, 0.0002))
_GAIN_PER_C = 0.0001
_MAG_GAIN_PER_C = 0.001
_HIGH_PASS_MEMORY_S = 0.1


class FxosModel(Chip):
    """The accelerometer and magnetometer. The sample counters are the accelerometer's.

    Where the data sheet is silent or disputed, the default is the reading that hurts more.
    """

    _DEFAULTS = {0x11: 0x80, 0x13: 0x84, 0x14: 0x44}  # noqa: RUF012
    _WRITABLE = frozenset(_LIVE_BITS)
    _RESET_REGISTER = _CTRL_REG2

    offset_g = Trait[ArrayLike]((0.0, 0.0, 0.0))
    gain = Trait[ArrayLike](1.0)
    self_test_counts = Trait[ArrayLike]((249, 335, 1640))  # at 2 g
    hard_iron_ut = Trait[ArrayLike]((0.0, 0.0, 0.0))
    soft_iron = Trait[ArrayLike](1.0)  # reading = soft_iron @ field + hard_iron_ut
    mag_drift_ut_per_c = Trait[ArrayLike]((0.8, -0.8, 0.8))
    mag_frozen = Trait(False)  # goes on announcing its last sample as new
    mag_dead = Trait(False)  # never ready, and reads (0, 0, 256)
    hybrid_doubles_oversampling = Trait(False)  # as NXP's example has it, against the table

    def __init__(self, address: int = 0x1F, seed: int = 0) -> None:
        self._mag = Magnetometer()
        super().__init__(address, 0xC7, seed)
        self.standby_delay_s = 0.3  # with the magnetometer running
        self.temperature_offset_c = -6.0  # the thermometer is not trimmed
        self.ignores_writes_while_active = True
        self.jumps_out_of_fifo = True  # hyb_autoinc_mode also applies to a FIFO burst
        self.full_fifo_flags_overflow = True  # f_ovf at 32 samples, before any is lost

    @property
    def rate_hz(self) -> float:
        rate_hz = _RATES_HZ[self.registers[_CTRL_REG1] >> 3 & 7]
        return rate_hz / 2 if self._sensors() == _HYBRID else rate_hz

    @property
    def range_g(self) -> int:
        return 2 << (self.registers[_XYZ_DATA_CFG] & 3)

    def leave_running(self) -> None:
        """As another program might leave it: active on other settings, the FIFO overflowed."""
        for register, value in (
            (F_SETUP, 0x8A),
            (_XYZ_DATA_CFG, _HIGH_PASS | 1),
            (_CTRL_REG2, 0x03),
            (_CTRL_REG4, 0x41),
            (_OFF_X, 0x40),
            (M_OFF, 0x04),
            (M_CTRL_REG1, 0x80 | _HYBRID),
            (M_CTRL_REG2, _HYBRID_JUMP | 3),
            (_CTRL_REG1, 0x18 | _LOW_NOISE | _ACTIVE),
        ):
            self.poke(register, value)
        self._next_sample_s = self.time_s - 1.0
        self.advance(self.time_s)

    def stop(self, time_s: float) -> None:
        self._abandon_sample()
        super().stop(time_s)

    def _sensors(self) -> int:
        return self.registers[M_CTRL_REG1] & 3

    def _restore_defaults(self) -> None:
        super()._restore_defaults()
        self._mag.restore_defaults(self.registers)
        self._unsent = b""  # the rest of the FIFO sample that is on its way out
        self._unsent_is_real = self._fifo_interrupt = False

    def _following(self, register: int) -> int:
        if register > _OUT_Z_LSB:
            return (register + 1) & 0xFF
        fast = self.registers[_CTRL_REG1] & _FAST_READ
        if register == _OUT_Z_LSB or (fast and register == _OUT_Z_MSB):
            return M_OUT if self.registers[M_CTRL_REG2] & _HYBRID_JUMP else _STATUS
        return register + (2 if fast and register & 1 else 1)

    def _write_register(self, register: int, value: int) -> None:
        before = self.registers[register]
        locked = ~_LIVE_BITS[register] if self.active else 0
        # Clearing all of CTRL_REG1 is the usual way to ask for standby.
        if (value ^ before) & locked and (register != _CTRL_REG1 or value & _ACTIVE):
            self.violations.append(f"changed 0x{register:02X} outside standby")
        if not self.ignores_writes_while_active:
            locked = 0
        if register == _CTRL_REG1 and self.registers[F_SETUP] >> 6:
            locked |= _FAST_READ
        value = value & ~locked | before & locked
        self._store(register, self._allowed_fifo_setup(value) if register == F_SETUP else value)

    def _store(self, register: int, value: int) -> None:
        requests = value
        if register == M_CTRL_REG1:
            value &= ~(_DEGAUSS | _ONE_SHOT)
        elif register == M_CTRL_REG2:
            value &= ~_RESTART_EXTREMES
        super()._store(register, value)
        if register == _CTRL_REG1:
            self._switch(bool(value & _ACTIVE))
        elif register == M_CTRL_REG2 and requests & _RESTART_EXTREMES:
            self._mag.restart_extremes()
        elif register == M_CTRL_REG1 and requests & _ONE_SHOT and not self.active:
            self._measure_field(floats([self.time_s]))
            self._mag.accept(1, 1)

    def _switch(self, active: bool) -> None:
        if active and not self.active:
            self._flush()
            self._mag.clear_outputs()
            self._newest = bytes(SAMPLE_BYTES)
            self._fifo_interrupt = False
            self._next_sample_s = self.time_s + 2 * self._period_s + 0.001
        if active:
            self._stop_s = math.inf
        elif self.active:
            delay_s = self.standby_delay_s if self._sensors() & 1 else 0.0
            self._stop_s = min(self._stop_s, self.time_s + delay_s)
            self.advance(self.time_s)

    def _read_whole(self, count: int) -> bytes | None:
        if M_DR_STATUS <= self._pointer <= M_OUT and self._pointer + count == _CMP:
            self._pointer = _CMP
            return self._mag.read_sample()[-count:]
        if (
            self._pointer != _OUT_X_MSB
            or count % SAMPLE_BYTES
            or count > len(self._fifo)
            or self._unsent
            or self.registers[_CTRL_REG1] & _FAST_READ
            or self.registers[M_CTRL_REG2] & _HYBRID_JUMP
        ):
            return None
        self.samples_delivered += count // SAMPLE_BYTES
        return self._pop(count)

    def _read_byte(self) -> int:
        register = self._pointer
        fifo_on = self.registers[F_SETUP] >> 6
        if register == _OUT_X_MSB and fifo_on:
            return self._read_fifo_byte()
        self._pointer = self._following(register)
        if register == _STATUS:
            self._fifo_interrupt = False
            return self._fifo_status() if fifo_on else self._ready.value
        if register <= _OUT_Z_LSB:
            if fifo_on:
                return 0
            if register & 1:
                self.samples_delivered += self._ready.take(register // 2)
            return self._newest[register - 1]
        if register == _SYSMOD:
            return int(self.active)
        if register == _INT_SOURCE:
            sources = self._fifo_interrupt << 6 | self._ready.value >> 3 & 1
            return sources & self.registers[_CTRL_REG4]
        if register == _WHO_AM_I:
            return self.identity
        if _CMP <= register < _CMP + SAMPLE_BYTES:
            return self._aligned_sample()[register - _CMP]
        if register == _TEMP:
            valid = self.active and self._sensors() & 1
            reading_c = self.temperature_c + self.temperature_offset_c
            return round(reading_c / 0.96) & 0xFF if valid else 0
        return (
            self._mag.read_byte(register) if register >= M_DR_STATUS else self.registers[register]
        )

    def _read_fifo_byte(self) -> int:
        if not self._unsent:
            self._unsent_is_real = bool(self._fifo)
            sample = self._pop(SAMPLE_BYTES) if self._fifo else self._sample_of_empty_fifo()
            self._unsent = sample[::2] if self.registers[_CTRL_REG1] & _FAST_READ else sample
        byte, self._unsent = self._unsent[0], self._unsent[1:]
        if not self._unsent:
            self.samples_delivered += self._unsent_is_real
            if self.jumps_out_of_fifo and self.registers[M_CTRL_REG2] & _HYBRID_JUMP:
                self._pointer = M_OUT
        return byte

    def _abandon_sample(self) -> None:
        if self._unsent:
            self.samples_lost += self._unsent_is_real
            self._unsent = b""

    def _aligned_sample(self) -> bytes:
        rate = self.registers[_CTRL_REG1] >> 3 & 7
        accel_oversampling = _OVERSAMPLING[rate][self.registers[_CTRL_REG2] & 3]
        if accel_oversampling < mag_oversampling(rate, self.registers[M_CTRL_REG1]):
            return bytes(SAMPLE_BYTES)
        return pack(np.frombuffer(self._newest, ">i2").astype(np.int64) >> 2)

    def _fifo_status(self) -> int:
        status = super()._fifo_status()
        full = self.full_fifo_flags_overflow and status & 0x3F == FIFO_SAMPLES
        return status | full << 7

    def _fifo_keeps_oldest(self) -> bool:
        return self.registers[F_SETUP] >> 6 == 2

    def _accept(self, samples: bytes, count: int) -> None:
        sensors = self.registers[M_CTRL_REG1] & 3
        if sensors != _MAG_ONLY:
            super()._accept(samples, count)
            if self.registers[_CTRL_REG4] and self._fifo_status() & 0xC0:
                self._fifo_interrupt = True
        if sensors & 1:
            self._mag.accept(self._cursor, count)

    def _measure(self, times_s: Array) -> Words:
        if self._sensors() & 1:
            self._measure_field(times_s)
        control, setup = self.registers[_CTRL_REG1], self.registers[_XYZ_DATA_CFG]
        warming_c = self.temperature_c - 25
        accel_g = self.motion.accel_g(times_s, self._period_s)
        if setup & _HIGH_PASS:
            accel_g -= self.motion.accel_g(times_s - _HIGH_PASS_MEMORY_S, self._period_s)
        accel_g = scaled(accel_g, self.gain) * (1 + _GAIN_PER_C * warming_c)
        accel_g += floats(self.offset_g) + _OFFSET_G_PER_C * warming_c
        if self.registers[_CTRL_REG2] & _SELF_TEST:
            accel_g += floats(self.self_test_counts) / 4096
        oversampling = _OVERSAMPLING[control >> 3 & 7]
        averaged = oversampling[self.registers[_CTRL_REG2] & 3] / oversampling[0]
        density_g = 99e-6 if control & _LOW_NOISE else 126e-6
        accel_g += self._noise(len(times_s), density_g * math.sqrt(self.rate_hz / 2 / averaged))
        if control & _LOW_NOISE:
            accel_g = np.clip(accel_g, -4, 4)
        accel_g += np.frombuffer(self.registers[_OFF_X : _OFF_X + 3], np.int8) * 0.002
        counts_per_g = 0 if setup & 3 == 3 else 8192 // self.range_g  # 3 is reserved
        return quantize(accel_g * counts_per_g, 8192) * 4

    def _measure_field(self, times_s: Array) -> None:
        warming_c = self.temperature_c - 25
        field_ut = scaled(self.motion.mag_ut(times_s), self.soft_iron)
        field_ut *= 1 + _MAG_GAIN_PER_C * warming_c
        field_ut += floats(self.hard_iron_ut) + floats(self.mag_drift_ut_per_c) * warming_c
        rate = self.registers[_CTRL_REG1] >> 3 & 7
        if self.hybrid_doubles_oversampling and self._sensors() == _HYBRID:
            rate = min(rate + 1, 7)
        field_ut += self._noise(len(times_s), mag_noise_ut(rate, self.registers[M_CTRL_REG1]))
        counts = quantize(np.clip(field_ut, -1200, 1200) * 10, 32768)
        self._mag.load(counts, frozen=self.frozen or self.mag_frozen, dead=self.mag_dead)
