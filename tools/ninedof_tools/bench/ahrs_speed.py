"""Times Ahrs.update, and its peers, for each sample on the emulated RP2040."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ninedof_tools.errors import NinedofError
from ninedof_tools.install.build import compile_module, library_files
from ninedof_tools.sim.emulator import EmulatedBoard
from ninedof_tools.sim.emulator.probes import MARK_ADDRESS
from ninedof_tools.sim.motion import Script, Tumble

RATE_HZ = 100
_ARCHITECTURE = "armv6m"
_HARD_IRON_UT = [35.0, -60.0, 80.0]
_NOISE = np.repeat([0.1, 0.002, 0.5], 3)  # of a sample: deg/s, g and uT
_TIMEOUT_S = 600.0

_PROGRAM = """import gc, struct
from machine import mem32
gc.collect()
before = gc.mem_alloc()
def run():
    {setup}
    with open("samples", "rb") as file:
        for _ in range({count}):
            row = struct.unpack("9f", file.read(36))
            gyro, accel, field = row[:3], row[3:6], row[6:]
            mem32[{address}] = 1
            {call}
            mem32[{address}] = 0
    gc.collect()
    print(gc.mem_alloc() - before)
run()
"""


@dataclass(frozen=True)
class Contender:
    """Lines for the board: one that makes it, and one that gives it a sample."""

    name: str
    setup: str
    call: str
    files: dict[str, bytes]


@dataclass(frozen=True)
class Cost:
    """Garbage collections included."""

    mean_ms: float
    longest_ms: float
    heap_bytes: int  # code and state


def contenders() -> list[Contender]:
    library = library_files(_ARCHITECTURE)
    make = "from ninedof.ahrs import Ahrs; ahrs = Ahrs({})"
    stored = make.format({"hard_iron_ut": _HARD_IRON_UT, "field_ut": 48})
    update = f"ahrs.update(gyro, accel, field, {1 / RATE_HZ})"
    read = update + "; ahrs.quaternion"
    return [
        Contender("Ahrs, calibrated", stored, update, library),
        Contender("The same, reading `quaternion` each time", stored, read, library),
        Contender("The same from blank, as it calibrates", make.format(""), read, library),
        Contender(
            "Plain Madgwick",
            "from madgwick import Madgwick; ahrs = Madgwick()",
            update,
            _compiled(Path(__file__).parent, "madgwick"),
        ),
    ]


def peer(folder: Path) -> Contender:
    """From a copy of micropython-fusion, which is no part of this project."""
    files = _compiled(folder, "fusion") | _compiled(folder, "deltat")
    setup = "from fusion import Fusion; peer = Fusion()"
    return Contender("micropython-fusion", setup, "peer.update(accel, gyro, field)", files)


def measure(contender: Contender, seconds: float) -> Cost:
    """A sensor beside iron is tumbled for so long."""
    count = round(seconds * RATE_HZ)
    board = EmulatedBoard(files=contender.files | {"samples": _tumble(count)})
    marks_s: list[float] = []
    board.watch_marks(lambda _: marks_s.append(board.busy_s))
    program = _PROGRAM.format(
        setup=contender.setup, call=contender.call, count=count, address=MARK_ADDRESS
    )
    heap_bytes = int(board.execute(program, _TIMEOUT_S))
    times_ms = 1e3 * np.diff(marks_s)[::2][1:]  # the first call loads modules
    return Cost(float(times_ms.mean()), float(times_ms.max()), heap_bytes)


def _tumble(count: int) -> bytes:
    motion = Script(Tumble())
    times_s = np.arange(1, count + 1) / RATE_HZ
    gyro_dps, accel_g = motion.gyro_dps(times_s, 1 / RATE_HZ), motion.accel_g(times_s, 1 / RATE_HZ)
    rows = np.hstack([gyro_dps, accel_g, motion.mag_ut(times_s) + _HARD_IRON_UT])
    return bytes(np.random.default_rng(0).normal(rows, _NOISE).astype("<f4").tobytes())


def _compiled(folder: Path, module: str) -> dict[str, bytes]:
    path = folder / f"{module}.py"
    if not path.is_file():
        raise NinedofError(f"no {path}; clone github.com/micropython-IMU/micropython-fusion")
    source = path.read_text(encoding="utf-8")
    return {f"{module}.mpy": compile_module(source, module, _ARCHITECTURE)}
