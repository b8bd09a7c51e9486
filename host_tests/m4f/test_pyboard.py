"""The pyboard's built files under real MicroPython on an emulated Cortex-M4F."""

import pytest

from host_tests.emulator.test_small_heap import commands
from host_tests.harness import NO_IRON, Harness, only, quaternions, streamed_quaternions, table
from host_tests.lockstep import in_lockstep
from host_tests.m4f.board import PYBOARD_HEAP_BYTES, M4fBoard
from ninedof.fusion.flags import HEADING_VALID
from ninedof_tools.install.build import build_files
from ninedof_tools.messages import Lost, Unknown
from ninedof_tools.sim import presets
from ninedof_tools.sim.motion import Hold, Script, Still, Tumble, pose
from ninedof_tools.sim.rig import SensorRig
from ninedof_tools.sim.trials import errors_deg
from ninedof_tools.sim.virtual import stored_files
from ninedof_tools.sim.virtual.fat import FACTORY_FILES

pytestmark = pytest.mark.m4f
FREE_HEAP = "import gc\ngc.collect()\nprint(gc.mem_free())"
FREE_DISK = "import os\nprint(512 * os.statvfs('/flash')[3])"


def volume(files, flash=None):
    with M4fBoard(SensorRig(), flash) as board:
        for path, content in files.items():
            board.put(path, content)
        return board.flash


@pytest.fixture(scope="module")
def installed():
    with M4fBoard(SensorRig(), volume(FACTORY_FILES)) as board:
        return board.install(build_files("pyboard"))


def boot(flash, rig, image="plain"):
    harness = Harness(M4fBoard(rig, flash, image))
    harness.run(2)
    return harness


def test_the_stand_in_has_92_kb_of_heap_and_a_pyboards_disk():
    with M4fBoard(SensorRig()) as board:
        assert int(board.execute(FREE_HEAP)) == pytest.approx(92 * 1024, abs=64)
        assert int(board.execute(FREE_DISK)) == 95 * 1024


@pytest.mark.parametrize("name", ["default", "an5023"])
def test_a_recording_streams_and_agrees_with_cpython(
    ninedof, installed, recordings, tmp_path, name
):
    rig, calibration = presets.playing(next((recordings / "broad").glob("07_*")), 20)
    flash = volume(stored_files({"filter": name}, calibration), installed)
    path = tmp_path / "recording.csv"
    # A pyboard's usual heap. In the least, 92 KB, collections leave no time for raw samples too.
    board = M4fBoard(rig, flash, heap_bytes=PYBOARD_HEAP_BYTES)
    with board, in_lockstep(board) as port:
        assert ninedof("record", path, "--port", port.name, "--seconds", 12).status == 0
    on_board = streamed_quaternions(path)
    on_host = quaternions(table(ninedof("replay", path).out))
    assert len(on_board) >= 290  # a block that comes late is longer
    assert errors_deg(on_board[:1].repeat(len(on_board), 0), on_board)[:, 0].max() > 45
    assert errors_deg(on_host, on_board)[:, 0].max() < 0.05


def test_it_calibrates_itself_and_writes_only_when_asked(installed):
    rig, _ = presets.beside_iron(Script(Tumble(30), Hold(40)))
    harness = boot(installed, rig)
    lost = harness.samples_lost()
    harness.run(45)
    assert (harness.samples_lost(), harness.faults()) == (lost, {})
    assert harness.board.flash == installed
    assert harness.command("status")["unsaved"]
    harness.command("tare heading")
    harness.command("tare clear")
    harness.command("save")
    harness.run(3)
    assert harness.error_deg() < 2  # the stall, which the ticks miss, has not upset it
    harness.board.power_cycle()
    assert harness.estimates(2)[-1].flags & HEADING_VALID
    assert harness.error_deg() < 3


@pytest.mark.parametrize("seed", range(3))
def test_any_sequence_of_commands_fits_the_heap(installed, seed):
    rig, _ = presets.beside_iron(Script(Tumble(seed=seed)), seed)
    harness = boot(installed, rig)
    sequence, generator = commands(seed)
    for command in sequence:
        assert harness.ask(command).error in (None, "bad_value", "unknown_command", "not_ready")
        assert not harness.has_said("internal_error"), command
        harness.run(generator.choices((0, 0.15, 3.2), (25, 14, 1))[0])
    assert harness.command("status")["dropped_lines"] == 0
    assert not only(Lost | Unknown, harness.messages)


def test_flash_replaces_an_installation_that_fills_the_disk(ninedof):
    old = {f"lib/ninedof/device/module_{number}.mpy": bytes(1200) for number in range(48)}
    flash = volume(FACTORY_FILES | old | stored_files({"declination_deg": 7}, NO_IRON))
    with M4fBoard(SensorRig(), flash) as board:
        assert int(board.execute(FREE_DISK)) < 15 * 1024
        with in_lockstep(board) as port:
            outcome = ninedof("flash", "--port", port.name)
        assert "keep the board powered" in outcome.out, outcome
        assert "is streaming" in outcome.out
        board.host_connected = board.host_reads = True
        assert Harness(board).command("get")["declination_deg"] == 7


def test_a_frozen_copy_is_noticed_and_is_all_that_the_firmware_needs(ninedof):
    with M4fBoard(SensorRig(), image="frozen") as board, in_lockstep(board) as port:
        assert "ninedof, ninedof_ports frozen in" in ninedof("flash", "--port", port.name).err
        assert "wrote 2 of 2" in ninedof("flash", "--frozen", "--port", port.name).out
    harness = boot(board.flash, SensorRig(Still(pose(("x", 30)))), "frozen")
    assert harness.tilt_error_deg() < 1
    for command in commands(0)[0]:  # each module that they load must be frozen too
        assert harness.ask(command).error != "internal", command
    assert "internal_error" not in harness.faults()
