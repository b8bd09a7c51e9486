"""Prints the instructions that the pyboard's build executes on the emulated Cortex-M4F."""

from host_tests.m4f.board import CYCLES_PER_INSTRUCTION, M4fBoard
from ninedof_tools.bench.tables import print_table
from ninedof_tools.install.build import MAIN, build_files
from ninedof_tools.install.frozen import without
from ninedof_tools.sim import presets
from ninedof_tools.sim.motion import Hold, Script, Tumble
from ninedof_tools.sim.rig import SensorRig
from ninedof_tools.sim.virtual import stored_files
from ninedof_tools.sim.virtual.ports import STM32

SETTLE_S, MEASURE_S, BLOCKS_PER_S = 10, 10, 25
CASES = {
    "Default filter, 25 Hz": {},
    "Default filter, `output_hz` 100": {"output_hz": 100},
    "AN5023 filter, 25 Hz": {"filter": "an5023"},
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


def prepared(files, settings, image="plain"):
    """A calibrated board that turns, just switched on."""
    rig, calibration = presets.beside_iron(Script(Hold(2), Tumble()))
    with M4fBoard(SensorRig(), image=image) as bench:
        flash = bench.install(files | stored_files(settings, calibration))
    return M4fBoard(rig, flash, image)


def main():
    files = build_files("pyboard")
    rows = []
    for label, settings in CASES.items():
        with prepared(files, settings) as board:
            board.run(SETTLE_S)
            before = board.instructions
            board.run(MEASURE_S)
            assert b"internal_error" not in board.read()
            per_s = (board.instructions - before) / MEASURE_S
        rows.append([label, f"{per_s / BLOCKS_PER_S:,.0f}", f"{per_s / 1e6:.1f} million"])
    print_table(["Whole loop, calibrated and turning", "Instructions in 40 ms", "In 1 s"], rows)
    rows = []
    unfrozen = without(["ninedof", "ninedof_ports", "fxas21002", "fxos8700"], files)
    for image, on_disk in ("plain", files), ("frozen", unfrozen):
        with prepared(on_disk | {MAIN: WEIGHING}, {}, image) as board:
            heap_bytes, _, collection_us, _ = board.read_until(b" us").split()
        count = int(collection_us) * 1e-6 * STM32.frequency_hz / CYCLES_PER_INSTRUCTION
        rows.append([image, f"{int(heap_bytes):,}", f"{count:,.0f}"])
    print_table(["Image", "Bytes of heap at the start", "Instructions in a collection"], rows)


if __name__ == "__main__":
    main()
