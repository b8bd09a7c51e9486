"""What 0.1.0 documented keeps working. Every expected value here was taken from that release."""

import argparse
import importlib
import inspect
import json
from pathlib import Path

import numpy as np
import pytest

from host_tests.harness import NO_IRON, start, table
from host_tests.tools.calibrate.tumbles import TUMBLE, read, write_log
from ninedof.fusion.flags import HEADING_VALID
from ninedof_tools.install.build import MAIN, build_files
from ninedof_tools.sim.chip_errors import ChipErrors
from ninedof_tools.sim.emulator import EmulatedBoard
from ninedof_tools.sim.motion import Still, pose
from ninedof_tools.sim.rig import SensorRig
from ninedof_tools.sim.virtual import stored_files

FILTER = "*, frame='enu', use_magnetometer=True, gyro_offset_dps=(0, 0, 0), field_ut=None"
SIGNATURES = {
    "ninedof.fusion.block.Block": "duration_s=.04, gyro_dps=(0, 0, 0), accel_g=None, mag_ut=None",
    "ninedof.fusion.kalman.KalmanFilter": (
        f"{FILTER}, gyro_delay_s=0, accel_delay_s=0, mag_delay_s=0"
    ),
    "ninedof.fusion.an5023.An5023Filter": (
        f"{FILTER}, gyro_noise_dps2=10000, offset_walk_dps2=0.5, inclination_walk_deg2=20, "
        "min_field_noise_ut2=7, offset_limit_dps=5, inclination_limit_deg=90"
    ),
    "ninedof.fusion.compass.compass": "accel_g, mag_ut, *, frame='enu'",
    "ninedof.fusion.angles.angles_deg": "q, frame='enu'",
    "ninedof_tools.client.Client": "port=None, timeout_s=30",
    "ninedof_tools.client.CommandError": "name, text",
    "ninedof_tools.messages.Estimate": "sequence, time_ms, quaternion, flags",
    "ninedof_tools.replay.replay": "path, settings=None, calibration=None",
    "ninedof_tools.replay.Estimate": (
        "time_s, quaternion, angles_deg, linear_acceleration_g, gyro_offset_dps, "
        "inclination_deg, flags"
    ),
}
LOG_FLAGS = (
    "--time-unit ms --accel-unit g --gyro-unit rad/s --mag-unit uT --rate-hz 50 --columns a,b "
    "--skip-checks"
)
COMMAND_LINES = [
    "bench accuracy folder --plot a.png",
    "build --board pico_w --output folder",
    *(f"calibrate {word} --port p --seconds 9 -o f" for word in ("mag", "accel", "gyro", "clear")),
    *(f"calibrate {word} f" for word in ("export", "import")),
    f"calibrate --from log --output f {LOG_FLAGS}",
    *(f"config {words} --port p --json" for words in ("", "get", "save", "identity", "status")),
    *(f"config {words} --save" for words in ("set frame ned", "tare heading", "defaults")),
    "demo --log f --seconds 9",
    "doctor --port p --board pico2",
    "flash --port p --board pyboard --keep-main",
    "record f --port p --seconds 9 --force",
    f"replay log --calibration f --output g --plot {LOG_FLAGS}",
    "replay - -o g --filter an5023 --sensors 6dof --frame windows8 --mounting=-y+x+z --tare none "
    "--declination-deg 3 --gyro-delay-ms 1 --accel-delay-ms 2 --mag-delay-ms 3 --plot a.png",
    "sim --board pyboard --motion mixed --uncalibrated --speed 2 --seconds 9",
    "sim --emulator --bare --log f",
    "view --port p --http-port 80 --no-browser",
    "watch --port p --count 9 --seconds 9 --plain",
]
# The build merges modules and renames what it takes for internal, so this runs on its result.
BOARD_PROGRAM = """
import json
from fxas21002 import FXAS21002
from fxos8700 import FXOS8700
from ninedof.calibration.model import Calibration
from ninedof.device.sensor import OrientationSensor
from ninedof.device.streamer import Streamer
from ninedof.fusion import an5023, angles, block, compass, flags, kalman
from ninedof_ports.rp2 import Rp2Board

Streamer.run
board = Rp2Board("mine", bus=0, sda=4, scl=5)
fxos = FXOS8700(board.i2c, address=0x1F, range_g=4, rate_hz=100, magnetometer=True)
fxas = FXAS21002(board.i2c, address=0x21, range_dps=500, rate_hz=100)
for chip in (fxos, fxas):
    chip.read_fifo(), chip.fifo, chip.overflowed, chip.saturated(), chip.temperature()
    chip.self_test
fxos.g_per_count, fxas.dps_per_count
accel_g, mag_ut = fxos.accel(), fxos.magnet()
poses = [compass.compass(accel_g=accel_g, mag_ut=mag_ut)]
shared = dict(frame="enu", use_magnetometer=True, gyro_offset_dps=(0, 0, 0), field_ut=48)
for fusion in (
    kalman.KalmanFilter(gyro_delay_s=0, accel_delay_s=0, mag_delay_s=0, **shared),
    an5023.An5023Filter(gyro_noise_dps2=9, offset_limit_dps=5, **shared),
):
    sample = block.Block(duration_s=0.04, gyro_dps=fxas.gyro(), accel_g=accel_g, mag_ut=mag_ut)
    fusion.update(block=sample)
    fusion.flags, fusion.gyro_offset_dps, fusion.inclination_deg, fusion.linear_acceleration_g()
    poses.append(fusion.quaternion)
found = [angles.angles_deg(each, frame="enu") for each in poses]

sensor = OrientationSensor(board=board, report=len)
while not (sensor.poll() and sensor.sequence > 3):
    board.clock.sleep_ms(sensor.wait_ms())
found.append(sensor.angles_deg())
sensor.set(name="declination_deg", value=3)
sensor.tare(heading_only=True)
sensor.save()
sensor.quaternion, sensor.flags, sensor.time_ms, sensor.linear_acceleration_g()
sensor.next_estimate, sensor.settings.tare, dict(sensor.faults.counts)
Calibration.from_dict(sensor.calibration.to_dict())
names = "REST FIELD_DISTURBED SATURATED HEADING_VALID SAMPLES_LOST SENSOR_FAULT".split()
print(json.dumps([found, [getattr(flags, name) for name in names]]))
"""
# All that the release's `hints.Board` asked of a port.
OLDER_PORT = """
from ninedof.device.streamer import Streamer
from ninedof_board import create_board

class Port:
    write_bytes = 8

port, board = Port(), create_board()
for name in (
    "name i2c clock serial_in serial_out readable writable saves_quickly clear_bus read_file "
    "write_file rename_file feed_watchdog release_watchdog"
).split():
    setattr(port, name, getattr(board, name))
Streamer(port).run()
"""


@pytest.mark.parametrize("path", SIGNATURES)
def test_import_paths_arguments_and_defaults(path):
    module, _, name = path.rpartition(".")
    now = inspect.signature(getattr(importlib.import_module(module), name)).parameters
    released = inspect.signature(eval(f"lambda {SIGNATURES[path]}: 0")).parameters
    for place, (name, old) in enumerate(released.items()):
        assert now[name].default == old.default
        assert old.kind == old.KEYWORD_ONLY or list(now)[place] == name
    assert all(now[name].default is not inspect.Parameter.empty for name in now.keys() - released)


@pytest.mark.parametrize("line", COMMAND_LINES)
def test_commands_and_flags(line):
    command, *words = line.split()
    parser = argparse.ArgumentParser()
    importlib.import_module(f"ninedof_tools.commands.{command}").add_arguments(parser)
    assert parser.parse_known_args(words)[1] == []


@pytest.mark.emulator
def test_the_built_library_has_every_documented_name():
    files = build_files("pico_w") | stored_files(calibration=NO_IRON)
    del files[MAIN]
    board = EmulatedBoard(SensorRig(Still(pose(("z", -60), ("x", 20))), ideal=True), files)
    angles_deg, bits = json.loads(board.execute(BOARD_PROGRAM))
    assert angles_deg == pytest.approx(np.tile((0, 20, 60), (4, 1)), abs=1)
    assert bits == [1, 2, 4, 8, 16, 32]


def test_a_port_that_was_written_for_the_release_streams_and_answers():
    harness = start(main=OLDER_PORT)
    assert harness.estimate().flags & HEADING_VALID
    harness.command("set frame ned")
    harness.command("save")
    assert harness.command("status")["saves"] == 1


def test_an5023_replays_a_small_change_of_calibration_as_it_did(ninedof, tmp_path):
    text = (Path(__file__).parents[1] / "tools/recording/recording_format_1.csv").read_text()
    line = next(line for line in text.splitlines(True) if line.startswith("# calibration"))
    before, mark, last_block = text.rpartition("# block")
    path = tmp_path / "recording.csv"
    path.write_text(before + line.replace("iron_ut=[0.0", "iron_ut=[0.5") + mark + last_block)
    rows = table(ninedof("replay", path, "--filter", "an5023").out)
    assert list(rows["heading_deg"]) == [13.132, 14.126, 13.409]


def test_a_calibration_without_hard_iron_still_means_no_fit(ninedof, tmp_path):
    log, file = write_log(tmp_path / "log.csv", read(TUMBLE, ChipErrors(), 3)), tmp_path / "c.json"
    file.write_text('{"accel_gain": [1, 1, 1.01]}')
    outcome = ninedof("replay", log, "--calibration", file)
    assert "no magnetometer fit" in outcome.err
    assert not (table(outcome.out)["flags"].astype(int) & HEADING_VALID).any()


@pytest.fixture
def misaligned_log(tmp_path):
    """With the field on an MPU-9250's axes, which the release took without a word."""
    readings = read(TUMBLE, ChipErrors(), seconds=30, rate_hz=25)
    readings.mag_ut[:] = readings.mag_ut[:, (1, 0, 2)] * (1, 1, -1) + (30, -20, 45)
    return write_log(tmp_path / "log.csv", readings)


@pytest.mark.parametrize("command", ["demo", "sim"])
def test_a_log_that_is_refused_plays_with_the_flags_named(ninedof, misaligned_log, command):
    words = (command, "--log", misaligned_log, "--seconds", 1)
    assert "try --mag-axes=+y+x-z" in ninedof(*words).err
    assert ninedof(*words, "--mag-axes=+y+x-z").status == 0


def test_a_fault_in_other_columns_does_not_cost_a_logs_field_fit(ninedof, misaligned_log):
    outcome = ninedof("calibrate", "--from", misaligned_log)
    assert json.loads(outcome.out)["hard_iron_ut"] == pytest.approx((30, -20, 45), abs=0.5)
    assert "only the magnetometer was fitted" in outcome.err and "--mag-axes" in outcome.err
