"""The `ninedof` command against the virtual board."""

import json
import os
import re
import signal
import sys
import time
import urllib.request

import pytest

from host_tests.harness import served, served_live, table
from host_tests.tools.running import on_disk, read_until, running
from ninedof_tools.cli import COMMANDS
from ninedof_tools.sim.motion import Still, pose
from ninedof_tools.sim.rig import SensorRig
from ninedof_tools.sim.serial_port import serve
from ninedof_tools.sim.virtual import VirtualBoard


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(ninedof, name):
    with pytest.raises(SystemExit, match="0"):
        ninedof(name, "--help")


@pytest.mark.parametrize(
    "name", ["watch", "view", "flash", "record", "config", "calibrate", "reset"]
)
def test_a_missing_port_is_one_line(ninedof, tmp_path, name):
    outcome = ninedof(name, "--port", tmp_path / "ttyACM9")
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert "is the board plugged in" in outcome.err


def test_the_demo_follows_the_truth_and_plays_recordings(ninedof, recordings, monkeypatch):
    monkeypatch.setattr(time, "sleep", lambda _: None)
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
    with served_live() as (_, port), running("view", "--port", port.name, "--no-browser") as view:
        url = read_until(view.stdout, "http://127.0.0.1:").split()[3]
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as page:
            assert b"<title>ninedof</title>" in page.read()
        view.send_signal(signal.SIGINT)
        assert view.wait() == 0


def test_watch_survives_unplugging():
    with served_live() as (_, port), running("watch", "--port", port.name) as watch:
        read_until(watch.stdout, ",9\n")  # at rest, with a valid heading
        port.unplug()
        read_until(watch.stdout, "waiting for the board")
        port.plug()
        read_until(watch.stdout, "again")
        read_until(watch.stdout, ",9\n")
        watch.send_signal(signal.SIGINT)
        assert re.match(r"# \d+ estimates", watch.stdout.read().splitlines()[-1])
        assert watch.wait() == 0


def test_watch_draws_angles_rate_and_losses_in_a_terminal(ninedof, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    with served(rig=SensorRig(Still(pose(("z", -90), ("x", 30))), ideal=True)) as (_, port):
        screen = ninedof("watch", "--port", port.name, "--count", 50).out
    for words in (
        "30.0 deg",
        "90.0 deg",
        " Hz",
        "0 lines lost",
        "heading valid",
        "95 % of the time",
    ):
        assert words in screen


def test_config_changes_saves_and_explains(ninedof):
    with served() as (board, port):

        def config(*words):
            return ninedof("config", "--port", port.name, *words)

        assert "Not saved" in config("set", "frame", "ned").out
        assert "Saved" in config("set", "mounting", "-y+x+z", "--save").out
        assert "enu, ned, windows8" in config("set", "frame", "up").err
        assert json.loads(config("identity", "--json").out)["board"] == "pico"
        assert "FXAS21002 at 0x21, FXOS8700 at 0x1f" in config("identity").out
        assert "did you mean `mounting`?" in config("set", "montign", "+x+y+z").err
        assert "did you mean `declination_deg`?" in config("get", "decl").err
        assert "did you mean" not in config("get", "colour").err
        assert "config save" not in config("status").out
        config("set", "declination_deg", "-3")
        assert "config save" in config("status").out
    settings, _ = on_disk(board)
    assert (settings.frame, settings.mounting) == ("ned", "-y+x+z")


def test_sim_removes_its_link_when_it_is_killed():
    with running("sim", "--motion", "still") as sim:
        link = sim.stdout.readline().split()[-1]
        assert os.path.islink(link)
        sim.terminate()
        assert sim.wait() == 0
    assert not os.path.exists(os.path.dirname(link))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["missing.csv"], "missing.csv"),
        (["log.csv", "--port", "COM3"], "not both"),
        (["--mounting", "-y+x+z"], "--mounting is for a file"),
    ],
)
def test_view_refuses_in_one_line(ninedof, monkeypatch, tmp_path, words, cause):
    monkeypatch.chdir(tmp_path)
    outcome = ninedof("view", *words)
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert cause in outcome.err
