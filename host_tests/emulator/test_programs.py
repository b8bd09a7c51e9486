"""Users' own programs under real MicroPython: the examples, the docs' code, the background."""

import re

import pytest

from host_tests.harness import NO_IRON
from ninedof_tools.install import sources
from ninedof_tools.install.build import MAIN, build_files
from ninedof_tools.sim.board import ExecutionError
from ninedof_tools.sim.emulator import EmulatedBoard
from ninedof_tools.sim.motion import Hold, Script, Still, Tumble, pose, tilt_error_deg
from ninedof_tools.sim.rig import SensorRig
from ninedof_tools.sim.virtual import stored_files

pytestmark = pytest.mark.emulator
ROOT = sources.MAIN.parents[1]
TILTED = pose(("z", -60), ("x", 20))
START = """
import time
from ninedof_board import create_board
from ninedof.device.sensor import OrientationSensor
board = create_board()
sensor = OrientationSensor(board).start_background()
"""


@pytest.fixture(scope="module")
def library():
    files = build_files("pico_w") | stored_files(calibration=NO_IRON)
    del files[MAIN]
    return files


def two_breakouts():
    rig = SensorRig(Still(TILTED))
    other = SensorRig(Still(pose(("x", -35))), fxos_address=0x1E, fxas_address=0x20)
    rig.bus.devices += other.bus.devices
    return rig


@pytest.mark.parametrize(
    ("name", "numbers"),
    [
        ("own_loop", (0, 20, 60)),
        ("with_asyncio", (0, 20, 60)),
        ("in_background", (0, 20, 60)),
        ("two_breakouts", (20, -35)),
    ],
)
def test_the_board_examples_run(library, name, numbers):
    example = (ROOT / "examples" / "board" / f"{name}.py").read_bytes()
    board = EmulatedBoard(two_breakouts(), library | {MAIN: example})
    board.run(2.6)
    words = board.read().splitlines()[-1].split()
    assert [float(word) for word in words[1::2]] == pytest.approx(numbers, abs=2)


def test_the_api_pages_code_runs(library):
    page = (ROOT / "docs" / "api.md").read_text()
    board = EmulatedBoard(two_breakouts(), library)
    for source in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        board.execute(source)
    assert tilt_error_deg(eval(board.execute("print(sensor.quaternion)")), TILTED) < 1
    assert board.execute("hand.wait_ready(); print(round(hand.angles_deg()[1]))") == "-35\n"


def test_the_background_keeps_up_beside_sleep_sums_the_bus_and_the_prompt(library):
    rig = SensorRig(Script(Hold(2), Tumble(rate_dps=30)))
    rig.add_foreign_device(0x48, 0x5A)
    board = EmulatedBoard(rig, library)
    board.execute(START)
    lost = rig.fxas.samples_lost + rig.fxos.samples_lost

    def for_a_second(statement):
        loop = "end = time.ticks_add(time.ticks_ms(), 1000)\n"
        return loop + f"while time.ticks_diff(end, time.ticks_ms()) > 0:\n {statement}"

    for work in (
        "time.sleep(1)",
        for_a_second("total = sum(0.5 * n for n in range(100))"),
        for_a_second("assert board.i2c.readfrom_mem(0x48, 0, 8) == b'Z' * 8"),
        for_a_second("assert abs(sum(x * x for x in sensor.accel_g) - 1) < 0.1"),
        None,
    ):
        sequence = int(board.execute("print(sensor.sequence)"))
        board.execute(work) if work else board.run(1)
        now, quaternion = eval(board.execute("print((sensor.sequence, sensor.quaternion))"))
        assert 25 <= now - sequence <= 28, work
        assert tilt_error_deg(quaternion, rig.motion.orientation(board.time_s - 0.025)) < 2
    assert rig.fxas.samples_lost + rig.fxos.samples_lost == lost
    assert board.execute("print(sensor.faults.counts)") == "{}\n"


def test_the_background_outlives_ctrl_c_at_any_phase_and_ends_with_a_soft_reset(library):
    rig = SensorRig(Still(TILTED))
    board = EmulatedBoard(rig, library)
    board.execute(START)
    for phase_ms in range(0, 40, 3):
        board.write(b"while True: pass\n\x04")
        board.run(0.04 - board.time_s % 0.04 + 0.02 + phase_ms / 1000)
        board.write(b"\x03")
        assert board.read_until(b"\x04>", 0.1).count(b"KeyboardInterrupt") == 1
    delivered = rig.fxas.samples_delivered
    board.run(0.5)
    assert rig.fxas.samples_delivered - delivered == pytest.approx(101, abs=9)
    assert board.execute("print(sensor.faults.counts)") == "{}\n"
    board.write(b"\x04")
    assert b"Traceback" not in board.read_until(b"raw REPL")
    delivered = rig.fxas.samples_delivered
    board.run(0.3)
    assert rig.fxas.samples_delivered == delivered
    with pytest.raises(ExecutionError, match="NameError"):
        board.execute("sensor")
    assert tilt_error_deg(eval(board.execute(START + "print(sensor.quaternion)")), TILTED) < 1
