"""The runs on the emulated RP2040 that the speed benchmark is made of."""

import ast
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ninedof.fusion.flags import HEADING_VALID, SAMPLES_LOST
from ninedof.settings.files import NAMES
from ninedof_tools.connection.stream import StreamReader
from ninedof_tools.errors import NinedofError
from ninedof_tools.install import sources
from ninedof_tools.install.build import MAIN, build_files, compile_module
from ninedof_tools.messages import Estimate, Lost
from ninedof_tools.sim import presets
from ninedof_tools.sim.emulator import EmulatedBoard
from ninedof_tools.sim.emulator.probes import MARK_ADDRESS
from ninedof_tools.sim.motion import Script, Tumble
from ninedof_tools.sim.rig import SensorRig
from ninedof_tools.sim.virtual import stored_files

COLLECTION = "garbage collection"
# The method of ninedof.device that each stage is. Time counts for the innermost one.
STAGES = {
    "bus": "device.sensor.Sampler.read",
    "block summary": "device.sensor.Sampler.summarize",
    "filter": "ahrs.Ahrs.update_block",
    "calibration": "device.sensor.Upkeep.tend",
    "output": "device.streamer.Output.send",
}
BLOCK_SAMPLES = 8
_SLICE_S = 0.0005
_HEAP_PERIOD_MS = 130  # not a multiple of the cycle, so that every part of one is sampled
# Every correction is in use, and the field's is right for `presets.beside_iron`.
FULL_CALIBRATION = presets.beside_iron(Script(Tumble()))[1].to_dict() | {
    "accel_offset_g": [0.001, -0.002, 0.001],
    "accel_gain": [1.001, 0.999, 1.001],
    "accel_cross_axis": [0.001, -0.001, 0.001],
    "gyro_matrix": [[1.001, 0.001, -0.001], [-0.001, 0.999, 0.001], [0.001, -0.001, 1.001]],
    "gyro_offset_dps": [0.8, -1.1, -0.1],
    "field_alignment_deg": [0.05, -0.05, 0.05],
}

# These run as boot.py, before an unchanged main.py.
_STAGE_PROBE = """from machine import mem32
def mark(path, number):
    module, name, method = path.rsplit(".", 2)
    owner = getattr(__import__("ninedof." + module, None, None, 1), name)
    inner = getattr(owner, method)
    def marked(*arguments):
        mem32[{address}] = number
        result = inner(*arguments)
        mem32[{address}] = 0
        return result
    setattr(owner, method, marked)
for number, path in enumerate({paths}):
    mark(path, number + 1)
"""
_HEAP_PROBE = """import gc, machine
def weigh(_):
    gc.collect()
    machine.mem32[{address}] = gc.mem_alloc()
timer = machine.Timer(period={period_ms}, callback=weigh)
weigh(0)
"""
_IMPORT_PROBE = """import gc, time
def weigh(names):
    for name in names:
        gc.collect()
        before, began = gc.mem_alloc(), time.ticks_us()
        __import__(name)
        took = time.ticks_diff(time.ticks_us(), began)
        gc.collect()
        print(name, gc.mem_alloc() - before, took)
"""
_MODULE_PROBE = """import sys, ninedof_board, ninedof.device.streamer as streamer
streamer.OrientationSensor(ninedof_board.create_board())
print(*sys.modules)
"""
_BASELINE = """from madgwick import Madgwick
import machine
def run():
    update = Madgwick().update
    for _ in range({count}):
        machine.mem32[{address}] = 1
        update((30.5, -12.25, 80.0), (0.1, -0.3, 0.93), (12.0, 20.5, -41.0), 0.005)
        machine.mem32[{address}] = 0
run()
"""


@dataclass(frozen=True)
class Load:
    """What the unchanged firmware does."""

    start_s: float  # the slower of a blank board's and a calibrated one's
    busy_share: float
    busiest_second_share: float
    cycle_s: float
    longest_cycle_s: float  # leaving aside the second in which the first fit is saved
    longest_saving_s: float
    collection_s: float  # per cycle
    longest_collection_s: float
    calibrated_after_s: float | None
    losses: int


@dataclass(frozen=True)
class Heap:
    """Bytes in use just after a collection."""

    bare: int  # MicroPython's own, before main.py
    samples: list[tuple[float, int]]  # time, and bytes beyond `bare`
    modules: list[str]  # those that stay loaded


class Scenario:
    """A blank board beside strong iron is tumbled for `seconds`, and so calibrates itself."""

    def __init__(self, seconds: float, filter_name: str = "default") -> None:
        self._seconds = seconds
        self._files = build_files(EmulatedBoard().name)
        if filter_name != "default":
            self._files |= stored_files({"filter": filter_name})

    def measure_load(self, advance: Callable[[float], None]) -> Load:
        board = self._make_board()
        edges_s: list[float] = []
        board.watch_collections(lambda _: edges_s.append(board.busy_s))
        blank_start_s = _await_estimate(board)
        board.run(0.02)  # into the sleep after that cycle
        board.read()
        edges_s.clear()
        second = round(1 / _SLICE_S)
        slices_s = []
        saved_at = 0
        for index in range(count := round(self._seconds / _SLICE_S)):
            before_s = board.busy_s
            board.run(_SLICE_S)
            slices_s.append(board.busy_s - before_s)
            if index % 1000 == 0:
                advance(index / count)
                if not saved_at and (board.files().keys() - self._files.keys()) & set(NAMES):
                    saved_at = index + second // 10
        messages = StreamReader().feed(board.read())
        estimates = [each for each in messages if isinstance(each, Estimate)]
        collections_s = [
            end - start for start, end in zip(edges_s[::2], edges_s[1::2], strict=False)
        ]
        valid_ms = [each.time_ms for each in estimates if each.flags & HEADING_VALID]
        saving = slice(max(saved_at - second, 0), saved_at)
        board.power_cycle()
        return Load(
            start_s=max(blank_start_s, _await_estimate(board)),
            busy_share=sum(slices_s) / self._seconds,
            busiest_second_share=max(
                sum(slices_s[start : start + second]) for start in range(0, count, second // 10)
            ),
            cycle_s=sum(slices_s) / len(estimates),
            longest_cycle_s=_longest_stretch(slices_s[: saving.start] + slices_s[saving.stop :]),
            longest_saving_s=_longest_stretch(slices_s[saving]),
            collection_s=sum(collections_s) / len(estimates),
            longest_collection_s=max(collections_s, default=0.0),
            calibrated_after_s=valid_ms[0] / 1000 if valid_ms else None,
            losses=sum(isinstance(each, Lost) for each in messages)
            + sum(bool(each.flags & SAMPLES_LOST) for each in estimates),
        )

    def measure_stages(self, advance: Callable[[float], None]) -> list[dict[str, float]]:
        """For each cycle, the seconds that each stage took."""
        paths = list(STAGES.values())
        board = self._make_board(_STAGE_PROBE.format(address=MARK_ADDRESS, paths=paths))
        watch = _Stopwatch(board, list(STAGES))
        _await_estimate(board)
        first = len(watch.cycles)
        self._run(board, advance)
        return [dict(cycle) for cycle in watch.cycles[first:-1]]

    def measure_heap(self, advance: Callable[[float], None]) -> Heap:
        probe = _HEAP_PROBE.format(address=MARK_ADDRESS, period_ms=_HEAP_PERIOD_MS)
        board = self._make_board(probe)
        samples: list[tuple[float, int]] = []
        board.watch_marks(lambda size: samples.append((board.time_s, size)))
        _await_estimate(board)
        bare, first = samples[0][1], len(samples)
        self._run(board, advance)
        streaming = [(time_s, size - bare) for time_s, size in samples[first:]]
        listing = EmulatedBoard(SensorRig(), self._library()).execute(_MODULE_PROBE)
        return Heap(bare, streaming, listing.split())

    def measure_imports(self, modules: list[str]) -> dict[str, tuple[int, float]]:
        """The bytes and seconds that loading each of the firmware's modules adds."""
        board = EmulatedBoard(files=self._library())
        board.execute(_IMPORT_PROBE)
        lines = board.execute(f"weigh({_in_import_order(modules)})").splitlines()
        return {name: (int(size), int(us) * 1e-6) for name, size, us in map(str.split, lines)}

    def _library(self) -> dict[str, bytes]:
        return {path: content for path, content in self._files.items() if path != MAIN}

    def _make_board(self, boot: str | None = None) -> EmulatedBoard:
        rig, _ = presets.beside_iron(Script(Tumble()))
        return EmulatedBoard(rig, self._files | ({"boot.py": boot.encode()} if boot else {}))

    def _run(self, board: EmulatedBoard, advance: Callable[[float], None]) -> None:
        for percent in range(100):
            board.run(self._seconds / 100)
            advance(percent / 100)


def ballast(free_bytes: int) -> bytes:
    """A boot.py that leaves so much of the heap."""
    return b"import gc\ngc.collect()\nballast = bytearray(gc.mem_free() - %d)\n" % free_bytes


def measure_baseline() -> float:
    """The seconds that a per-sample Madgwick filter takes for a block, less collections."""
    source = Path(__file__).with_name("madgwick.py").read_text(encoding="utf-8")
    board = EmulatedBoard(files={"madgwick.mpy": compile_module(source, "madgwick", "armv6m")})
    watch = _Stopwatch(board, ["update"])
    board.execute(_BASELINE.format(address=MARK_ADDRESS, count=25 * BLOCK_SAMPLES))
    return BLOCK_SAMPLES * sum(cycle["update"] for cycle in watch.cycles) / len(watch.cycles)


class _Stopwatch:
    """Mark n begins the nth stage and 0 ends the innermost. The first stage begins a cycle."""

    def __init__(self, board: EmulatedBoard, stages: list[str]) -> None:
        self.cycles: list[Counter[str]] = []
        self._board = board
        self._open: list[str] = []
        self._since_s = 0.0
        self._first = stages[0]
        board.watch_marks(lambda number: self._switch(stages[number - 1] if number else None))
        board.watch_collections(lambda begins: self._switch(COLLECTION if begins else None))

    def _switch(self, stage: str | None) -> None:
        now_s = self._board.busy_s
        if self._open and self.cycles:
            self.cycles[-1][self._open[-1]] += now_s - self._since_s  # type: ignore[assignment]
        self._since_s = now_s
        if stage == self._first:
            self.cycles.append(Counter())
        if stage:
            self._open.append(stage)
        else:
            self._open.pop()


def _await_estimate(board: EmulatedBoard) -> float:
    began_s = board.time_s
    board.read()
    try:
        board.read_until(b"\nQ,", 5)
    except TimeoutError as error:
        raise NinedofError(f"the firmware does not stream: {error}") from None
    return board.time_s - began_s


def _longest_stretch(slices_s: list[float]) -> float:
    """The most work done between two slices that were spent mostly asleep."""
    longest_s = stretch_s = 0.0
    for busy_s in slices_s:
        stretch_s += busy_s
        longest_s = max(longest_s, stretch_s)
        if busy_s < _SLICE_S / 2:
            stretch_s = busy_s
    return longest_s


def _in_import_order(modules: list[str]) -> list[str]:
    """The firmware's modules, each after those that it imports."""
    folders = (sources.LIBRARY.parent, sources.DRIVERS, sources.BOARDS)
    ordered: dict[str, None] = {}

    def visit(module: str) -> None:
        if module in ordered or module not in modules:
            return
        visit(module.rpartition(".")[0])
        for folder in folders:
            if (path := folder / f"{module.replace('.', '/')}.py").is_file():
                for statement in ast.parse(path.read_bytes()).body:
                    if isinstance(statement, ast.ImportFrom):
                        visit(statement.module or "")
        ordered[module] = None

    # The board's own file is installed under another name, and needs only its port.
    for module in sorted(modules, key=lambda name: name == "ninedof_board"):
        if re.match("ninedof|fx", module):
            visit(module)
    return list(ordered)
