"""Real MicroPython on Unicorn's Cortex-M4F, with the virtual pyboard's bus, port and clock."""

import ast
import ctypes
from pathlib import Path, PurePosixPath

import unicorn
from unicorn import arm_const
from unicorn.unicorn_py3.unicorn import uclib

from host_tests.tools.install.direct_repl import DirectRepl
from ninedof_tools.install.flash import Installer
from ninedof_tools.sim.board import SimulatedBoard
from ninedof_tools.sim.virtual.clock import Clock
from ninedof_tools.sim.virtual.fat import Fat
from ninedof_tools.sim.virtual.i2c import Wiring
from ninedof_tools.sim.virtual.ports import STM32
from ninedof_tools.sim.virtual.processor import Processor

BUILT = Path(__file__).resolve().parents[2] / ".cache/m4f"  # by `make m4f-images`
CYCLES_PER_INSTRUCTION = 1.5  # assumed, only so that computing takes board time
HEAP_BYTES = 98_260  # leaves 92 KB free when main.py starts, a little less than a pyboard does
PYBOARD_HEAP_BYTES = HEAP_BYTES + 8400  # 100 KB free, and the collector's tables for that
_MEMORY_BYTES, _IMAGE_START, _HEAP_START = 0x200000, 0x1000, 0x100000
_BLOCK_BYTES, _BLOCKS = 512, 224
_SECTOR_STARTS = (0, 32, 64, 96)  # in blocks
_SYNC, _BLOCK_COUNT, _BLOCK_SIZE = 3, 4, 5  # MicroPython's requests to a block device
_POLL_IN, _POLL_OUT = 1, 4
_SUPERVISOR_CALL = 2
_ARGUMENTS = [getattr(arm_const, f"UC_ARM_REG_R{number}") for number in range(4)]


class Peripherals:
    """What port/main.c calls by name, each with a number and a piece of the board's memory."""

    def __init__(self, processor, rig, received, flash):
        self.usb = STM32.serial(processor, received)
        self._processor = processor
        self._clock = Clock(processor, wrap_s=5, seed=0)
        self._wiring = Wiring(processor, STM32, rig.bus)
        self._flash = flash
        self._cached_sector = None

    def ticks_ms(self, _, data):
        return self._clock.ticks_ms()

    def ticks_us(self, _, data):
        return self._clock.ticks_us()

    def sleep_us(self, microseconds, data):
        self._processor.sleep(microseconds / 1e6)

    def interrupt_on(self, character, data):
        self.usb.interrupt_character = ctypes.c_int32(character).value

    def poll(self, _, data):
        return _POLL_IN * bool(self.usb.waiting_in) | _POLL_OUT * self.usb.is_writable()

    def send(self, _, data):
        return self.usb.write(bytes(data))

    def receive(self, _, data):
        count = max(1, min(len(data), len(self.usb.waiting_in)))
        data[:count] = bytes(self.usb.read_byte() for _ in range(count))
        return count

    def open_i2c(self, bus, data):
        self._i2c = self._wiring.open_i2c(bus)

    def read_i2c(self, place, data):
        self._i2c.readfrom_mem_into(*divmod(place, 256), data)

    def write_i2c(self, place, data):
        self._i2c.writeto_mem(*divmod(place, 256), data)

    def read_blocks(self, block, data):
        data[:] = self._flash[block * _BLOCK_BYTES : block * _BLOCK_BYTES + len(data)]

    def write_blocks(self, block, data):
        self._flash[block * _BLOCK_BYTES : block * _BLOCK_BYTES + len(data)] = data
        self._cache(max(start for start in _SECTOR_STARTS if start <= block))

    def control_blocks(self, request, data):
        if request == _SYNC:
            self._cache(None)
        return {_BLOCK_COUNT: _BLOCKS, _BLOCK_SIZE: _BLOCK_BYTES}.get(request)

    def _cache(self, sector):
        if self._cached_sector not in (None, sector):
            self._processor.freeze(Fat.erase_s)
        self._cached_sector = sector


class M4fBoard(SimulatedBoard):
    """`flash` holds its FAT volume, and may be another board's. `image` is plain or frozen."""

    name = "pyboard"

    def __init__(self, rig, flash=None, image="plain", heap_bytes=HEAP_BYTES):
        super().__init__()
        self.rig = rig
        self.flash = bytearray(flash or _BLOCKS * _BLOCK_BYTES)
        self._image = (BUILT / f"{image}.bin").read_bytes()
        self._counter = ctypes.CDLL(str(BUILT / "counter.so"))
        self._heap_bytes = heap_bytes
        self._from_board = bytearray()
        self._resets = 0
        self.instructions = 0
        self._boot(0.0)

    @property
    def time_s(self):
        return self._processor.time_s

    @property
    def resets(self):
        return self._resets

    @property
    def unsent_bytes(self):
        return self.peripherals.usb.unsent_bytes

    def files(self):
        """The names and sizes in the root. This stops the program."""
        return ast.literal_eval(
            self.execute("import os\nprint({e[0]: e[3] for e in os.ilistdir()})")
        )

    def run(self, seconds):
        self.peripherals.usb.set_host(self.host_connected, self.host_reads, self.host_sleeps)
        self._processor.run(self.time_s + seconds)

    def power_cycle(self):
        self.close()
        self.rig.power_cycle()
        self._resets += 1
        self._boot(self.time_s)

    def close(self):
        self._processor.halt("closed")

    def put(self, path, content):
        """Write a small file, and any folder that it needs. This stops the program."""
        for folder in reversed(PurePosixPath(path).parents[:-1]):
            self.execute(f"import os\ntry: os.mkdir('{folder}')\nexcept OSError: pass")
        self.execute(f"with open({path!r}, 'wb') as file: file.write({content!r})")

    def install(self, files):
        """Do as `ninedof flash` does, and give the volume."""
        Installer(DirectRepl(self), "/flash", len).install(files, abs)
        return self.flash

    def _received(self):
        return self._from_board

    def _send(self, data):
        self.peripherals.usb.send_to_board(data)

    def _boot(self, time_s):
        self._processor = Processor(time_s, self._emulate, self.rig.advance)
        self.peripherals = Peripherals(self._processor, self.rig, self._from_board, self.flash)

    def _emulate(self):
        memory = (ctypes.c_ubyte * _MEMORY_BYTES)()
        self._memory = memoryview(memory).cast("B")
        self._memory[_IMAGE_START : _IMAGE_START + len(self._image)] = self._image
        core = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        core.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M4)
        core.mem_map_ptr(0, _MEMORY_BYTES, unicorn.UC_PROT_ALL, memory)
        core.reg_write(arm_const.UC_ARM_REG_SP, _MEMORY_BYTES)
        core.reg_write(_ARGUMENTS[0], _HEAP_START)
        core.reg_write(_ARGUMENTS[1], _HEAP_START + self._heap_bytes)
        # Unicorn's Python interface takes no hook in C, so this goes to its library directly.
        hook = ctypes.cast(self._counter.count_block, ctypes.c_void_p)
        everywhere = ctypes.c_uint64(1), ctypes.c_uint64(0)
        handle = ctypes.byref(ctypes.c_size_t())
        assert not uclib.uc_hook_add(
            core._uch, handle, unicorn.UC_HOOK_BLOCK, hook, memory, *everywhere
        )
        self._count = ctypes.c_uint64.in_dll(self._counter, "instructions")
        core.hook_add(unicorn.UC_HOOK_INTR, self._on_exception)
        core.emu_start(_IMAGE_START | 1, 0)
        raise self._ending

    def _on_exception(self, core, number, _):
        try:
            if number != _SUPERVISOR_CALL:
                address = core.reg_read(arm_const.UC_ARM_REG_PC)
                raise RuntimeError(f"the processor took exception {number} at {address:#x}")
            result, is_interrupted = self._call(*map(core.reg_read, _ARGUMENTS))
            core.reg_write(_ARGUMENTS[0], result & 0xFFFFFFFF)
            core.reg_write(_ARGUMENTS[1], is_interrupted)
        except BaseException as error:  # it must not unwind through Unicorn's C
            self._ending = error
            core.emu_stop()

    def _call(self, name_address, number, address, size):
        count, self._count.value = self._count.value, 0
        self.instructions += count
        self._processor.block(count * CYCLES_PER_INSTRUCTION / STM32.frequency_hz)
        name = bytes(self._memory[name_address : name_address + 20]).partition(b"\0")[0]
        method = getattr(self.peripherals, name.decode())
        try:
            return method(number, self._memory[address : address + size]) or 0, False
        except OSError as error:
            return -error.args[0], False
        except KeyboardInterrupt:
            return 0, True
