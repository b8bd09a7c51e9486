"""The `ninedof` command against the virtual board."""

import json
import signal
import subprocess
import sys
import threading
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from host_tests.harness import Harness, quaternions, served, streamed_quaternions, table
from host_tests.tools.scripted_board import wait_for
from ninedof.device import storage
from ninedof_tools.bench.broad import errors_deg
from ninedof_tools.build import board_names, build_files
from ninedof_tools.calibrate.advice import next_move
from ninedof_tools.cli import COMMANDS
from ninedof_tools.errors import NinedofError
from ninedof_tools.repl import Runtime
from ninedof_tools.sim import presets
from ninedof_tools.sim.motion import Hold, Script, Still, Tumble, Turn, pose
from ninedof_tools.sim.rig import HARD_IRON_UT, SensorRig
from ninedof_tools.sim.serial_port import serve
from ninedof_tools.sim.virtual import VirtualBoard


@contextmanager
def running(*words):
    command = [sys.executable, "-m", "ninedof_tools", *map(str, words)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        guard = threading.Timer(90, process.kill)
        guard.start()
        try:
            yield process
        finally:
            guard.cancel()
            process.kill()


def read_until(stream, words):
    while words not in (line := stream.readline()):
        assert line, f"it ended before {words!r}"
    return line


def on_disk(board):
    saves = [storage.decode(data) for name, data in board.files().items() if name in storage.NAMES]
    return max(saves, key=lambda save: save[0])[1:]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(ninedof, name):
    with pytest.raises(SystemExit, match="0"):
        ninedof(name, "--help")


@pytest.mark.parametrize("name", ["watch", "view", "flash", "record", "config", "calibrate"])
def test_a_missing_port_is_one_line(ninedof, tmp_path, name):
    outcome = ninedof(name, "--port", tmp_path / "ttyACM9")
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert "is the board plugged in" in outcome.err


@pytest.mark.parametrize("name", board_names())
def test_build_writes_what_flash_installs(ninedof, tmp_path, name):
    (tmp_path / "lib/ninedof").mkdir(parents=True)
    (tmp_path / "lib/ninedof/stale.mpy").write_bytes(b"")
    assert ninedof("build", "--board", name, "--output", tmp_path).status == 0
    files = {
        path.relative_to(tmp_path).as_posix(): path.read_bytes() for path in tmp_path.rglob("*.*")
    }
    assert files == build_files(name)
    assert all(data.startswith(b"M\x06") for path, data in files.items() if path != "main.py")
    # The third byte of a file with native code names its processor: armv6m or armv7emsp.
    assert files["lib/ninedof/device/channel.mpy"][2] >> 2 == (
        4 if name in ("pico", "pico_w") else 7
    )


def test_flash_detects_the_board_and_refuses_an_old_micropython():
    def runtime(machine, mpy_version=(6, 3)):
        return Runtime("1.x", machine, "rp2", mpy_version, "armv6m", False)

    assert runtime("Raspberry Pi Pico2 with RP2350").choose_board().name == "pico2"
    with pytest.raises(NinedofError, match="give --board"):
        runtime("Some Feather with RP2040").choose_board()
    with pytest.raises(NinedofError, match=r"micropython\.org/download"):
        runtime("Raspberry Pi Pico with RP2040", (6, 2)).check()


def test_the_demo_follows_the_truth_and_plays_recordings(ninedof, recordings):
    for flags in (), ("--log", next((recordings / "broad").glob("01_*"))):
        outcome = ninedof("demo", "--seconds", 2.5, *flags)
        assert 0 < float(outcome.out.split()[-2]) < 3
    log = recordings / "logs" / "fxos_fxas_turns_29hz.csv"
    assert "not known" in ninedof("demo", "--seconds", 1, "--log", log).out


@pytest.mark.parametrize("flags", [(), pytest.param(("--emulator",), marks=pytest.mark.emulator)])
def test_sim_offers_a_port_that_watch_reads(ninedof, flags):
    with running("sim", "--motion", "still", "--speed", 5, *flags) as sim:
        rows = table(
            ninedof("watch", "--port", sim.stdout.readline().split()[-1], "--count", 60).out
        )
    assert len(rows) == 60
    assert rows["qw"][-1] == pytest.approx(1, abs=1e-3)


def test_a_socket_serves_where_there_is_no_pseudo_terminal(ninedof):
    with serve(VirtualBoard(), 5, use_socket=True) as port:
        assert len(table(ninedof("watch", "--port", port.name, "--count", 9).out)) == 9


def test_view_serves_its_page_until_ctrl_c():
    with served() as (_, port), running("view", "--port", port.name, "--no-browser") as view:
        url = read_until(view.stdout, "http://127.0.0.1:").split()[3]
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as page:
            assert b"<title>ninedof</title>" in page.read()
        view.send_signal(signal.SIGINT)
        assert view.wait() == 0


def test_doctor_reports_a_port_that_it_cannot_open(ninedof, tmp_path):
    report = ninedof("doctor", "--port", tmp_path / "ttyACM9")
    assert report.status == 1
    assert "FAIL  port" in report.out


def test_watch_survives_unplugging():
    with served() as (_, port), running("watch", "--port", port.name) as watch:
        read_until(watch.stdout, ",9")
        port.unplug()
        read_until(watch.stdout, "waiting for the board")
        port.plug()
        read_until(watch.stdout, "again")
        read_until(watch.stdout, ",9")
        watch.send_signal(signal.SIGINT)
        assert "estimates at 25" in watch.stdout.read()
        assert watch.wait() == 0


def test_watch_draws_angles_rate_and_losses_in_a_terminal(ninedof, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    with served(rig=SensorRig(Still(pose(("z", -90), ("x", 30))), ideal=True)) as (_, port):
        screen = ninedof("watch", "--port", port.name, "--count", 50).out
    for words in ("30.0 deg", "90.0 deg", " Hz", "0 lines lost", "heading valid"):
        assert words in screen


def test_config_changes_saves_and_explains(ninedof):
    with served() as (board, port):

        def config(*words):
            return ninedof("config", "--port", port.name, *words)

        assert "Not saved" in config("set", "frame", "ned").out
        assert "Saved" in config("set", "mounting", "-y+x+z", "--save").out
        assert "enu, ned, windows8" in config("set", "frame", "up").err
        assert json.loads(config("identity", "--json").out)["board"] == "pico"
    settings, _ = on_disk(board)
    assert (settings.frame, settings.mounting) == ("ned", "-y+x+z")


@pytest.mark.parametrize("is_calibrated", [False, True])
def test_calibrate_guides_judges_and_saves(ninedof, is_calibrated):
    rig, calibration = presets.beside_iron(Script(Tumble()))
    options = {"calibration": calibration if is_calibrated else None}
    with served(rig=rig, speed=15, settings={"auto_calibrate": "off"}, **options) as (board, port):
        outcome = ninedof("calibrate", "--port", port.name, "--seconds", 60)
    assert "Turn it about its" in outcome.err
    assert outcome.out.startswith("Good.")
    assert on_disk(board)[1].fit_error_percent > 0
    assert on_disk(board)[1].hard_iron_ut == pytest.approx(HARD_IRON_UT, abs=1)


def test_the_advised_turn_brings_the_field_towards_the_gap():
    random = np.random.default_rng(0)
    for missing, field in Rotation.random(60, rng=random).apply((1, 0, 0)).reshape(-1, 2, 3):
        advice = next_move({"state": "rough", "missing": list(missing), "field": list(field)})
        if "axis" in advice:
            turn = Rotation.from_euler(advice[-2].lower(), 0.1 if "counter" in advice else -0.1)
            assert turn.inv().apply(field) @ missing > field @ missing


def test_calibrating_without_moving_fails_and_changes_nothing(ninedof):
    with served() as (board, port):
        before = board.files()
        outcome = ninedof("calibrate", "--port", port.name, "--seconds", 1)
    assert outcome.status == 1
    assert "turn the board every way" in outcome.err
    assert board.files() == before


def test_six_faces_and_the_gyro_then_export_clear_and_import(ninedof, tmp_path):
    turns = [Turn("x", 88, 0.5)] * 3 + [Turn("z", 85, 0.5), Turn("y", 180, 0.5)]
    turns += [Turn("y", 90, 0.5), Turn("y", 180, 0.5)]  # in case the first face went by unseen
    rig = SensorRig(Script(Hold(6), *(step for turn in turns for step in (turn, Hold(2.5)))))
    rig.fxos.offset_g, rig.fxos.gain = (0.03, -0.02, 0.04), (1.025, 0.98, 1.01)
    path = tmp_path / "calibration.json"
    with served(rig=rig, speed=3) as (board, port):

        def calibrate(*words):
            assert ninedof("calibrate", *words, "--port", port.name, "--seconds", 40).status == 0
            with port.paused():
                return on_disk(board)

        settings, stored = calibrate("accel")
        assert stored.accel_offset_g == pytest.approx(rig.fxos.offset_g, abs=0.001)
        assert stored.accel_gain == pytest.approx(1 / np.array(rig.fxos.gain), abs=0.001)
        assert settings.fields == ()
        stored = calibrate("gyro")[1]
        assert stored.gyro_offset_dps == pytest.approx(rig.fxas.offset_dps, abs=0.1)
        calibrate("export", path)
        assert not calibrate("clear")[1].has_field
        assert calibrate("import", path)[1].to_dict() == stored.to_dict()


def test_calibrate_from_three_columns(ninedof, tmp_path):
    log, output = tmp_path / "field.csv", tmp_path / "calibration.json"
    readings = Rotation.random(500, rng=0).apply((0, 0, 45)) * (1.05, 1 / 1.05, 1) + (60, -40, 10)
    np.savetxt(log, readings, delimiter=",", header="mx_ut,my_ut,mz_ut", comments="")
    assert ninedof("calibrate", "--from", log, "--output", output).out.startswith("Good.")
    found = json.loads(output.read_text())
    assert found["hard_iron_ut"] == pytest.approx((60, -40, 10), abs=0.1)
    assert found["soft_iron"] == pytest.approx(np.diag([1 / 1.05, 1.05, 1]), abs=0.003)
    assert (found["field_ut"], found["fit_error_percent"]) == pytest.approx((45, 0), abs=0.3)
    assert "same file" in ninedof("calibrate", "--from", log, "--output", log).err


def test_replaying_a_recording_gives_the_boards_stream_through_its_calibration(ninedof, tmp_path):
    rig, _ = presets.beside_iron(Script(Hold(2), Tumble()))
    settings = {"frame": "ned", "mounting": "-y+x+z", "gyro_range_dps": 500, "format": "plotter"}
    path = tmp_path / "recording.csv"
    with served(rig=rig, calibration=None, settings=settings, speed=8) as (_, port):
        assert ninedof("record", path, "--port", port.name, "--seconds", 22).status == 0
        content = path.read_bytes()
        assert "--force" in ninedof("record", path, "--port", port.name).err
        assert ninedof("config", "--port", port.name, "get", "format").out == "plotter\n"
    assert path.read_bytes() == content
    assert content.startswith(b"time_s,ax_g,ay_g,az_g,gx_dps,gy_dps,gz_dps,mx_ut,my_ut,mz_ut\n")
    assert content.count(b"# calibration") >= 2
    assert len(table(content.decode())) == pytest.approx(22 * 202, abs=10)
    replayed = quaternions(table(ninedof("replay", path).out))
    assert errors_deg(replayed, streamed_quaternions(path))[:, 0].max() < 0.02


@pytest.mark.parametrize("ending", ["ctrl-c", "unplug"])
def test_a_recording_that_is_cut_short_loses_nothing(ninedof, tmp_path, ending):
    path = tmp_path / "recording.csv"
    with (
        served(Script(Tumble())) as (_, port),
        running("record", path, "--port", port.name) as record,
    ):
        wait_for(lambda: path.exists() and path.stat().st_size > 20_000)
        port.unplug() if ending == "unplug" else record.send_signal(signal.SIGINT)
        said = record.stderr.read()
    assert f"aved {len(table(path.read_text()))} samples" in said
    assert len(table(ninedof("replay", path).out)) == len(streamed_quaternions(path))


@pytest.mark.parametrize(
    ("upset", "subject"),
    [
        (lambda rig: None, None),
        (lambda rig: rig.unplug(), "wiring"),
        (lambda rig: rig.bus.hold_sda(), "wiring"),
        (lambda rig: setattr(rig.fxas, "identity", 0xD1), "FXAS21002"),
        (lambda rig: setattr(rig.fxos, "self_test_counts", (0, 0, 0)), "accelerometer self-test"),
        (lambda rig: setattr(rig.fxos, "mag_dead", True), "magnetometer noise"),
        (lambda rig: setattr(rig.fxas, "noise", 9), "gyro noise"),
        (lambda rig: setattr(rig.fxas, "clock_error", 0.2), "gyro rate"),
        (lambda rig: setattr(rig.fxos, "hard_iron_ut", (0, 40, 0)), "calibration"),
    ],
)
@pytest.mark.parametrize("name", ["pico", "pyboard"])
def test_doctor_names_each_fault_with_a_cure_and_restarts_the_board(ninedof, name, upset, subject):
    rig = SensorRig()
    upset(rig)
    with served(rig=rig, name=name, speed=30) as (board, port):
        report = ninedof("doctor", "--port", port.name)
    lines = report.out.splitlines()
    failures = [number for number, line in enumerate(lines) if line.startswith("FAIL")]
    assert report.status == bool(subject) == bool(failures), report.out
    if subject:
        assert lines[failures[0]].startswith(f"FAIL  {subject}")
        assert "->" in lines[failures[0] + 1]
    board.host_connected = True
    assert Harness(board).command("identity")["board"] == name


def test_a_recording_of_format_1_still_replays(ninedof):
    path = Path(__file__).with_name("recording_format_1.csv")
    replayed = quaternions(table(ninedof("replay", path).out))
    assert errors_deg(replayed, streamed_quaternions(path))[:, 0].max() < 1
