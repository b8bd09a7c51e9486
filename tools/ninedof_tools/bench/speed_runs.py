"""The runs on the emulated RP2040 that the speed benchmark is made of."""

import ast
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ninedof.fusion.flags import HEADING_VALID
from ninedof_tools.connection.stream import StreamReader
from ninedof_tools.errors import NinedofError
from ninedof_tools.install import sources
from ninedof_tools.install.build import MAIN, build_files, compile_module, import_name
from ninedof_tools.messages import Estimate, Lost
from ninedof_tools.sim import presets
from ninedof_tools.sim.emulator import EmulatedBoard
from ninedof_tools.sim.emulator.probes import MARK_ADDRESS
from ninedof_tools.sim.motion import Script, Tumble
from ninedof_tools.sim.rig import SensorRig
from ninedof_tools.sim.virtual import stored_files

COLLECTION = "garbage collection"
# The method that each stage is, in the built firmware. Time counts for the innermost one.
STAGES = {
    "bus": "device.assembly.Sampler.read",
    "block summary": "device.assembly.Sampler.summarize",
    "filter": "ahrs.Ahrs.update_block",
    "calibration": "ahrs.Ahrs.calibrate",
    "output": "device.streamer.Output.send",
}
_PUBLISH = "device.assembly.Tracker.publish"
BLOCK_SAMPLES = 8
_SLICE_S = 0.0005
_SETTLING_SLICES = 200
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

    start_s: float
    estimates_per_s: float
    busy_share: float
    busiest_second_share: float
    longest_cycle_s: float
    collection_share: float
    longest_collection_s: float
    calibrated_after_s: float | None
    losses: int  # of samples, by the chips' own count, and of lines


@dataclass(frozen=True)
class Heap:
    """Bytes in use just after a collection."""

    bare: int  # MicroPython's own, before main.py
    samples: list[tuple[float, int]]  # time, and bytes beyond `bare`


class Scenario:
    """A board beside strong iron is tumbled for `seconds`.

    It starts with a calibration of all three sensors, or with `blank` has to find the field's.
    """

    def __init__(self, seconds: float, blank: bool = False, **settings: object) -> None:
        self._seconds = seconds
        stored = stored_files(settings, None if blank else FULL_CALIBRATION)
        self._files = build_files(EmulatedBoard().name) | stored

    def measure_load(self, advance: Callable[[float], None]) -> Load:
        board, rig = self._make_board()
        edges_s: list[float] = []
        board.watch_collections(lambda _: edges_s.append(board.busy_s))
        start_s = _await_estimate(board)
        board.run(0.02)  # into the sleep after that cycle
        board.read()
        del edges_s[: len(edges_s) // 2 * 2]
        lost_samples = rig.fxas.samples_lost + rig.fxos.samples_lost
        second = round(1 / _SLICE_S)
        slices_s = []
        for index in range(count := round(self._seconds / _SLICE_S)):
            before_s = board.busy_s
            board.run(_SLICE_S)
            slices_s.append(board.busy_s - before_s)
            if index % 1000 == 0:
                advance(index / count)
        lost_samples = rig.fxas.samples_lost + rig.fxos.samples_lost - lost_samples
        messages = StreamReader().feed(board.read())
        estimates = [each for each in messages if isinstance(each, Estimate)]
        collections_s = [
            end - start for start, end in zip(edges_s[::2], edges_s[1::2], strict=False)
        ]
        valid_ms = [each.time_ms for each in estimates if each.flags & HEADING_VALID]
        return Load(
            start_s=start_s,
            estimates_per_s=len(estimates) / self._seconds,
            busy_share=sum(slices_s) / self._seconds,
            busiest_second_share=max(
                sum(slices_s[start : start + second]) for start in range(0, count, second // 10)
            ),
            longest_cycle_s=_longest_stretch(slices_s),
            collection_share=sum(collections_s) / self._seconds,
            longest_collection_s=max(collections_s, default=0.0),
            calibrated_after_s=valid_ms[0] / 1000 if valid_ms else None,
            losses=lost_samples + sum(each.count for each in messages if isinstance(each, Lost)),
        )

    def measure_delays(self, advance: Callable[[float], None]) -> list[float]:
        """For each estimate, the seconds from its newest gyro sample to its line's last byte."""
        board, rig = self._make_board(_STAGE_PROBE.format(address=MARK_ADDRESS, paths=[_PUBLISH]))
        gyro = rig.fxas
        newest: list[int] = []  # by sequence, the number of the newest sample read

        def on_mark(begins: int) -> None:
            if begins:
                newest.append(gyro.samples_produced - gyro.samples_waiting)

        board.watch_marks(on_mark)
        _await_estimate(board)
        reader = StreamReader()
        sampled_s: dict[int, float] = {}
        delays_s = []
        for index in range(count := round(self._seconds / _SLICE_S)):
            # Both ends are rounded to the slice, against the firmware.
            began_s = board.time_s
            board.run(_SLICE_S)
            rig.advance(board.time_s)
            sampled_s.setdefault(gyro.samples_produced, began_s)
            for message in reader.feed(board.read()):
                if isinstance(message, Estimate) and index > _SETTLING_SLICES:
                    delays_s.append(board.time_s - sampled_s[newest[message.sequence]])
            if index % 1000 == 0:
                advance(index / count)
        return delays_s

    def measure_stages(self, advance: Callable[[float], None]) -> list[dict[str, float]]:
        """For each cycle, the seconds that each stage took."""
        paths = list(STAGES.values())
        board, _ = self._make_board(_STAGE_PROBE.format(address=MARK_ADDRESS, paths=paths))
        watch = _Stopwatch(board, list(STAGES))
        _await_estimate(board)
        first = len(watch.cycles)
        self._run(board, advance)
        return [dict(cycle) for cycle in watch.cycles[first:-1]]

    def measure_heap(self, advance: Callable[[float], None]) -> Heap:
        probe = _HEAP_PROBE.format(address=MARK_ADDRESS, period_ms=_HEAP_PERIOD_MS)
        board, _ = self._make_board(probe)
        samples: list[tuple[float, int]] = []
        board.watch_marks(lambda size: samples.append((board.time_s, size)))
        _await_estimate(board)
        bare, first = samples[0][1], len(samples)
        self._run(board, advance)
        streaming = [(time_s, size - bare) for time_s, size in samples[first:]]
        return Heap(bare, streaming)

    def measure_imports(self) -> dict[str, tuple[int, float]]:
        """The bytes and seconds that loading each of the built modules adds."""
        paths = (path for path in self._files if path.endswith(".mpy"))
        modules = [import_name(path.removeprefix("lib/").removesuffix(".mpy")) for path in paths]
        board = EmulatedBoard(files=self._library())
        board.execute(_IMPORT_PROBE)
        lines = board.execute(f"weigh({_in_import_order(modules)})").splitlines()
        return {name: (int(size), int(us) * 1e-6) for name, size, us in map(str.split, lines)}

    def _library(self) -> dict[str, bytes]:
        return {path: content for path, content in self._files.items() if path != MAIN}

    def _make_board(self, boot: str | None = None) -> tuple[EmulatedBoard, SensorRig]:
        rig, _ = presets.beside_iron(Script(Tumble()))
        files = self._files | ({"boot.py": boot.encode()} if boot else {})
        return EmulatedBoard(rig, files), rig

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
        if module in ordered or not re.match("ninedof|fx", module):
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
        visit(module)
    return [module for module in ordered if module in modules]
