"""rp2040py's RP2040, mended where it differs from silicon.

Every use of rp2040py is in this file. Some touch its private names, so its version is pinned.
"""

import ctypes
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, cast

from rp2040py.clock.simulation_clock import SimulationClock
from rp2040py.cortex_m0_core import CortexM0Core
from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.execute_batch import execute_batch
from rp2040py.gpio_pin import GPIOPinState
from rp2040py.irq import IRQ
from rp2040py.peripherals import i2c, usb
from rp2040py.peripherals.vreg_and_chip_reset import HAD_POR
from rp2040py.peripherals.watchdog import CTRL as WATCHDOG_CTRL
from rp2040py.rp2040 import RP2040
from rp2040py.sio import GPIO_IN, RPSIO
from rp2040py.usb.cdc import CDC_DTR, CDC_RTS, USBCDC

from ninedof_tools.install.build import Wiring
from ninedof_tools.sim.emulator import fast_core

if TYPE_CHECKING:
    from ninedof_tools.sim.bus import I2cBus

_CYCLE_NS = 8  # 125 MHz
_INSTRUCTIONS_PER_TICK = 16  # the clock may lag by so many, about 0.2 us
_LONGEST_RUN_CYCLES = 1_000_000
_I2C_PAGES = (0x40044, 0x40048)
_I2C_FUNCTION = 3  # of a pin
_BITS_PER_BYTE = 9  # with the acknowledgement
_STUCK_POLL_NS = 100_000
_FRAME_NS = 1_000_000
_FRAME_NUMBERS = 2048
_SUSPEND_NS = 3_000_000  # of silence on the bus


class Microcontroller:
    """An RP2040 with `bus` on the pins of `wiring`, and a host on its USB port."""

    # execute_batch reads `stopped` at every instruction, and a slot is the quickest to read.
    __slots__ = ("__dict__", "stopped")

    def __init__(self, bus: "I2cBus | None", wiring: Wiring, accelerated: bool = True) -> None:
        self.rp2040 = chip = _fast_rp2040()
        self.clock = chip.clock
        self.stopped = True
        self.resets = 0
        self._must_reset = False
        self._busy_ns = 0.0
        self._deadline = self.clock.create_alarm(self._stop)
        chip.load_bootrom(BOOTROM_B1)
        chip.logger = _Silence()
        chip.watchdog.on_watchdog_trigger = self._request_reset
        chip.sio = _Sio(chip, bus, wiring)
        for number, page in enumerate(_I2C_PAGES):
            wired = bus if number == wiring.bus else None
            chip.i2c[number] = chip.peripherals[page] = _I2c(chip, number, wired, wiring)
        self._i2c = cast(_I2c, chip.i2c[wiring.bus])
        self.usb = UsbHost(chip)
        self._fast_run = fast_core.load() if accelerated else None
        memories = (chip.bootrom, chip.sram, chip.flash)
        self._fast_state = fast_core.State(chip.core.registers, *memories)
        chip.leave_reset()

    @property
    def flash(self) -> memoryview:
        return memoryview(self.rp2040.flash)

    @property
    def time_s(self) -> float:
        return float(self.clock.nanos) * 1e-9

    @property
    def busy_s(self) -> float:
        """Time spent awake. Waiting for the I2C wire counts, since MicroPython spins there."""
        return (self._busy_ns + int(self.rp2040.core.cycles) * _CYCLE_NS + self._i2c.wire_ns) / 1e9

    def run(self, seconds: float) -> None:
        end_ns = self.clock.nanos + seconds * 1e9
        self.usb.update()
        while (left_ns := end_ns - self.clock.nanos) >= 1:
            self.stopped = False
            self._deadline.schedule(left_ns)
            if self._fast_run:
                self._execute_quickly(self._fast_run)
            else:
                self._execute()
            if self._must_reset:
                self._reset(by_watchdog=True)

    def power_cycle(self) -> None:
        self._reset(by_watchdog=False)
        self.rp2040.sram[:] = bytes(len(self.rp2040.sram))
        self.rp2040.watchdog.reset()
        self.rp2040.vreg_and_chip_reset.record_reset_cause(HAD_POR)

    def _execute(self) -> None:
        # Nothing here uses the PIO, and rp2040py would ask it at every instruction.
        chip = self.rp2040
        pio, chip.pio = chip.pio, []
        try:
            while not self.stopped:
                execute_batch(self, _INSTRUCTIONS_PER_TICK)  # type: ignore[arg-type]
        finally:
            chip.pio = pio

    def _execute_quickly(self, run: Callable[[Any, int], int]) -> None:
        core, clock, state = self.rp2040.core, self.clock, self._fast_state
        pointer, tick, step = ctypes.byref(state), clock.tick, core.execute_instruction
        while not self.stopped:
            if core.waiting:
                tick(clock.nanos_to_next_alarm)
                state.interrupt_may_wait = True
                continue
            if core.interrupts_updated:
                while core.check_for_interrupts():
                    pass
                waiting = core.pending_interrupts & core.enabled_interrupts
                state.interrupt_may_wait = waiting or core.pending_pend_sv or core.pending_systick
            # Up to the next alarm, so that its interrupt comes on time.
            budget = min(int(clock.nanos_to_next_alarm) // _CYCLE_NS + 1, _LONGEST_RUN_CYCLES)
            state.apsr, state.masked = core.apsr, core.pm
            cycles = run(pointer, budget)
            core.apsr, core.pm = state.apsr, state.masked
            core.cycles += cycles
            tick(cycles * _CYCLE_NS)
            if cycles < budget and not core.interrupts_updated:
                tick(step() * _CYCLE_NS)

    def _stop(self) -> None:
        self.stopped = True

    def _request_reset(self) -> None:
        self._must_reset = self.stopped = True

    def _reset(self, by_watchdog: bool) -> None:
        chip = self.rp2040
        self._must_reset = False
        self.resets += 1
        self._fast_state.spin_locks = 0
        self._busy_ns += chip.core.cycles * _CYCLE_NS
        chip.watchdog.write_uint32(WATCHDOG_CTRL, 0)  # rp2040py would leave it counting
        chip.enter_reset(from_watchdog=by_watchdog)
        chip.leave_reset()


class _Clock(SimulationClock):
    """The same, with a __dict__."""


class _Core(CortexM0Core):
    """The same, with a __dict__."""


def _fast_rp2040() -> RP2040:
    """An RP2040 whose hottest methods are bound once.

    The compiled core looks each of them up at every call, to see whether Python overrides it.
    Making a bound method each time takes most of the run time.
    """
    chip = RP2040(_Clock())
    chip.core = _Core(chip)
    memory = [f"{action}_uint{bits}" for action in ("read", "write") for bits in (8, 16, 32)]
    hottest = [(chip, memory), (chip.core, ["execute_instruction"]), (chip.clock, ["tick"])]
    for part, names in hottest:
        for name in names:
            setattr(part, name, getattr(part, name))
    return chip


class UsbHost(USBCDC):
    """The host's end of the serial port, with USB's flow control in both directions."""

    def __init__(self, chip: RP2040) -> None:
        super().__init__(chip.usb_ctrl)
        self.to_board = bytearray()
        self.from_board = bytearray()
        self.is_open = True
        self.reads = True
        self.sleeps = False
        self._frames = _Frames(chip)
        self._wanted_bytes = 0
        self._holds_packet = False
        self._unread = bytearray()
        self.on_serial_data = self._receive
        self._control_read = self.usb.on_endpoint_read
        self.usb.on_endpoint_read = self._endpoint_read
        self._buffer_ready = self.usb._indicate_buffer_ready
        self.usb._indicate_buffer_ready = self._packet_done  # type: ignore[method-assign]

    @property
    def _takes_output(self) -> bool:
        return self.is_open and self.reads and not self.sleeps

    def update(self) -> None:
        """Act on what the host has done since the board last ran."""
        self._frames.set_silent(self.sleeps)
        if self.sleeps:
            return
        if self._initialized and self.dtr != self.is_open:
            self._cdc_set_control_line_state()
        if self._takes_output:
            self._receive(b"")
            if self._holds_packet:
                self._holds_packet = False
                self._buffer_ready(self._in_endpoint, False)
        self._send()

    def _cdc_set_control_line_state(
        self, value: int | None = None, interface_number: int | None = None
    ) -> None:
        super()._cdc_set_control_line_state(CDC_DTR | CDC_RTS if self.is_open else 0)

    def _on_controller_reset(self) -> None:
        super()._on_controller_reset()
        self._wanted_bytes = 0
        self._holds_packet = False
        self._unread.clear()
        self.to_board.clear()

    def _endpoint_read(self, endpoint: int, size: int) -> None:
        # rp2040py answers an idle endpoint with empty packets, and the board never sleeps.
        if endpoint == self._out_endpoint:
            self._wanted_bytes = size
            self._send()
        elif self._control_read:
            self._control_read(endpoint, size)

    def _send(self) -> None:
        if self._wanted_bytes and self.to_board and not self.sleeps:
            packet = self.to_board[: self._wanted_bytes]
            del self.to_board[: len(packet)]
            self._wanted_bytes = 0
            self.usb.endpoint_read_done(self._out_endpoint, packet)

    def _packet_done(self, endpoint: int, out: bool) -> None:
        if not out and endpoint == self._in_endpoint and not self._takes_output:
            self._holds_packet = True
        else:
            self._buffer_ready(endpoint, out)

    def _receive(self, packet: bytes | bytearray) -> None:
        self._unread += packet
        if self._takes_output:
            self.from_board += self._unread
            self._unread.clear()


class _Frames:
    """What rp2040py's USB device lacks: the host's frame number, suspend and resume."""

    def __init__(self, chip: RP2040) -> None:
        self._clock = chip.clock
        self._controller = controller = chip.usb_ctrl
        self._silent_since_ns: float | None = None
        self._suspend = chip.clock.create_alarm(lambda: self._signal(usb.SIE_SUSPENDED))
        self._read, self._write = controller.read_uint32, controller.write_uint32
        controller.read_uint32 = self._read_uint32  # type: ignore[method-assign]
        controller.write_uint32 = self._write_uint32  # type: ignore[method-assign]

    def set_silent(self, is_silent: bool) -> None:
        if is_silent and self._silent_since_ns is None:
            self._silent_since_ns = self._clock.nanos
            self._suspend.schedule(_SUSPEND_NS)
        elif not is_silent and self._silent_since_ns is not None:
            self._silent_since_ns = None
            self._suspend.cancel()
            self._signal(usb.SIE_RESUME)

    def _signal(self, status: int) -> None:
        self._controller._sie_status |= status
        self._controller._sie_status_updated()

    def _read_uint32(self, offset: int) -> int:
        if offset == usb.SOF_RD:
            return int((self._silent_since_ns or self._clock.nanos) // _FRAME_NS) % _FRAME_NUMBERS
        return self._read(offset)

    def _write_uint32(self, offset: int, value: int) -> None:
        if offset == usb.SIE_STATUS and self._controller.raw_write_value & usb.SIE_SUSPENDED:
            self._controller._sie_status &= ~usb.SIE_SUSPENDED
            self._controller._sie_status_updated()
        self._write(offset, value)


class _I2c(i2c.RPI2C):
    """An I2C controller whose bytes take time.

    The SDK spins on each byte, so the clock jumps over it. That also puts TX_EMPTY after the
    byte, where silicon has it, and is far quicker than emulating the spin.
    """

    def __init__(self, chip: RP2040, number: int, bus: "I2cBus | None", wiring: Wiring) -> None:
        super().__init__(chip, f"I2C{number}", IRQ.I2C0 + number)
        self._pins = [chip.gpio[int(pin)] for pin in (wiring.sda, wiring.scl)]
        self.wire_ns = 0.0
        self._bus = bus
        self._clock = chip.clock
        self._is_stuck = False
        self.on_start = self._on_start
        self.on_connect = self._on_connect
        self.on_write_byte = self._on_write_byte
        self.on_read_byte = self._on_read_byte
        self.on_stop = self._on_stop

    def reset(self) -> None:
        super().reset()
        self._is_stuck = False

    def read_uint32(self, offset: int) -> int:
        if self._is_stuck:
            self._wait(_STUCK_POLL_NS)
            self._on_start(False)
        return super().read_uint32(offset)

    def write_uint32(self, offset: int, value: int) -> None:
        # The SDK writes IC_CON just after it resets the block, which rp2040py does not model.
        gives_up = self._is_stuck and offset == i2c.IC_ENABLE
        if gives_up or offset == i2c.IC_CON:
            self._state = i2c.I2CState.IDLE
            self._is_stuck = self._busy = self._pending_restart = False
        super().write_uint32(offset, value)

    def _wait(self, nanoseconds: float) -> None:
        self.wire_ns += nanoseconds
        self._clock.tick(nanoseconds)

    def _shift(self, bits: int) -> float:
        """Spend the time of some bits on the wire, and give the time after them."""
        self._wait(bits * (self.fs_clock_high_period + self.fs_clock_low_period) * _CYCLE_NS)
        return float(self._clock.nanos) * 1e-9

    def _on_start(self, _is_repeated: bool) -> None:
        self._is_stuck = self._bus is not None and self._bus.sda_low
        if not self._is_stuck:
            self.complete_start()

    def _on_connect(self, address: int, mode: i2c.I2CMode) -> None:
        time_s = self._shift(1 + _BITS_PER_BYTE)
        is_read = mode == i2c.I2CMode.READ
        bus = (
            self._bus if all(pin.function_select == _I2C_FUNCTION for pin in self._pins) else None
        )
        acknowledged = bus is not None and bus.start(address, is_read, time_s)
        self.complete_connect(acknowledged)
        if not acknowledged:
            self._set_interrupts(i2c.R_TX_EMPTY)  # or the SDK times out instead of giving EIO

    def _on_write_byte(self, byte: int) -> None:
        time_s = self._shift(_BITS_PER_BYTE)
        self.complete_write(self._bus is not None and self._bus.write(byte, time_s))

    def _on_read_byte(self, _acknowledges: bool) -> None:
        time_s = self._shift(_BITS_PER_BYTE)
        self.complete_read(0xFF if self._bus is None else self._bus.read(time_s))

    def _on_stop(self) -> None:
        time_s = self._shift(1)
        if self._bus is not None:
            self._bus.stop(time_s)
        self.complete_stop()


class _Sio(RPSIO):
    """Gives SDA and SCL their pull-ups, and lets a program clock a stuck bus free by hand."""

    def __init__(self, chip: RP2040, bus: "I2cBus | None", wiring: Wiring) -> None:
        super().__init__(chip)
        self._bus = bus
        self._sda = chip.gpio[int(wiring.sda)]
        self._scl = chip.gpio[int(wiring.scl)]
        self._scl.add_listener(self._on_scl_change)

    def read_uint32(self, offset: int) -> int | float:
        if offset == GPIO_IN:
            is_held = self._bus is not None and self._bus.sda_low
            self._sda.set_input_value(self._sda.value != GPIOPinState.LOW and not is_held)
            self._scl.set_input_value(self._scl.value != GPIOPinState.LOW)
        return super().read_uint32(offset)

    def update_hardware_divider(self, signed: bool) -> None:
        # rp2040py adds 8 cycles here that never reach its clock; the SDK waits for them itself.
        super().update_hardware_divider(signed)
        self.rp2040.core.cycles -= 8

    def _on_scl_change(self, _state: GPIOPinState, previous: GPIOPinState) -> None:
        if previous == GPIOPinState.LOW and self._bus is not None:
            self._bus.clock_pulse()


class _Silence:
    """Takes the place of rp2040py's logger, which reports every register that it lacks."""

    def debug(self, component_name: str, message: str) -> None:
        pass

    info = warning = debug

    def error(self, component_name: str, message: str) -> None:
        raise RuntimeError(f"emulated {component_name}: {message}")
