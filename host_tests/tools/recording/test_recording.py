"""`ninedof record`, and replaying what it wrote."""

import signal
from pathlib import Path

import pytest

from host_tests.harness import quaternions, served, served_live, streamed_quaternions, table
from host_tests.tools.running import running, wait_for
from ninedof_tools.sim import presets
from ninedof_tools.sim.motion import Hold, Script, Tumble
from ninedof_tools.sim.trials import errors_deg


def test_replaying_a_recording_gives_the_boards_stream_through_its_calibration(ninedof, tmp_path):
    rig, _ = presets.beside_iron(Script(Hold(2), Tumble()))
    settings = {"frame": "ned", "mounting": "-y+x+z", "gyro_range_dps": 500, "format": "plotter"}
    settings["output_hz"] = 100
    path = tmp_path / "recording.csv"
    with served(rig=rig, calibration=None, settings=settings) as (_, port):
        assert ninedof("record", path, "--port", port.name, "--seconds", 22).status == 0
        content = path.read_bytes()
        assert "--force" in ninedof("record", path, "--port", port.name).err
        assert ninedof("config", "--port", port.name, "get", "format").out == "plotter\n"
        assert ninedof("config", "--port", port.name, "get", "output_hz").out == "100\n"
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
        served_live(Script(Tumble())) as (_, port),
        running("record", path, "--port", port.name) as record,
    ):
        wait_for(lambda: path.exists() and path.stat().st_size > 20_000)
        port.unplug() if ending == "unplug" else record.send_signal(signal.SIGINT)
        said = record.stderr.read()
    assert f"aved {len(table(path.read_text()))} samples" in said
    assert len(table(ninedof("replay", path).out)) == len(streamed_quaternions(path))


def test_a_recording_of_format_1_still_replays(ninedof):
    path = Path(__file__).with_name("recording_format_1.csv")
    replayed = quaternions(table(ninedof("replay", path).out))
    assert errors_deg(replayed, streamed_quaternions(path))[:, 0].max() < 1
