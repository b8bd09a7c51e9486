"""Prints the instructions that the pyboard's build executes on the emulated Cortex-M4F."""

from host_tests.m4f.board import CYCLES_PER_INSTRUCTION, HEAP_BYTES, PYBOARD_HEAP_BYTES, M4fBoard
from ninedof_tools.bench.tables import print_table
from ninedof_tools.install.build import MAIN, build_files
from ninedof_tools.install.frozen import without
from ninedof_tools.sim import presets
from ninedof_tools.sim.motion import Hold, Script, Tumble
from ninedof_tools.sim.rig import SensorRig
from ninedof_tools.sim.virtual import stored_files
from ninedof_tools.sim.virtual.ports import STM32

SETTLE_S, MEASURE_S, BLOCKS_PER_S = 6, 6, 25
CASES = {
    "Default filter": {},
    "Default filter, `output_hz` 100": {"output_hz": 100},
    "AN5023 filter": {"filter": "an5023"},
}
SETUPS = {
    "100 KB free": ("plain", PYBOARD_HEAP_BYTES),
    "92 KB free": ("plain", HEAP_BYTES),
    "Frozen": ("frozen", PYBOARD_HEAP_BYTES),
}
WEIGHING = b"""import gc, time
gc.collect()
free = gc.mem_free()
from ninedof_board import create_board
from ninedof.device.streamer import Streamer
streamer = Streamer(create_board())
gc.collect()
print(free - gc.mem_free(), "bytes")
began_us = time.ticks_us()
gc.collect()
print(time.ticks_diff(time.ticks_us(), began_us), "us")
"""


def prepared(files, settings, image, heap_bytes):
    """A calibrated board that turns, just switched on."""
    rig, calibration = presets.beside_iron(Script(Hold(2), Tumble()))
    if image == "frozen":
        files = without(["ninedof", "ninedof_ports", "fxas21002", "fxos8700"], files)
    with M4fBoard(SensorRig(), image=image) as bench:
        flash = bench.install(files | stored_files(settings, calibration))
    return M4fBoard(rig, flash, image, heap_bytes)


def count_loop(files, settings, setup):
    with prepared(files, settings, *setup) as board:
        board.run(SETTLE_S)
        board.read()
        before = board.instructions
        board.run(MEASURE_S)
        lines_per_s = board.read().count(b"Q,") / MEASURE_S
        millions = (board.instructions - before) / MEASURE_S / BLOCKS_PER_S / 1e6
    return f"{millions:.2f} million, {lines_per_s:.0f} lines/s"


def weigh(files, setup):
    with prepared(files | {MAIN: WEIGHING}, {}, *setup) as board:
        heap_bytes, _, collection_us, _ = board.read_until(b" us").split()
    millions = int(collection_us) * STM32.frequency_hz / CYCLES_PER_INSTRUCTION / 1e12
    return f"{millions:.2f} million", f"{int(heap_bytes):,} bytes"


def main():
    files = build_files("pyboard")
    rows = [
        [label, *(count_loop(files, settings, setup) for setup in SETUPS.values())]
        for label, settings in CASES.items()
    ]
    collections, heaps = zip(*(weigh(files, setup) for setup in SETUPS.values()), strict=True)
    rows += [["One garbage collection", *collections], ["Heap taken at the start", *heaps]]
    print_table(["Instructions in 40 ms, calibrated and turning", *SETUPS], rows)


if __name__ == "__main__":
    main()
