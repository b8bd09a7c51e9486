"""`ninedof flash` where it goes wrong, and on the pyboard, which only the virtual board has."""

import pytest
from rich.progress import Progress

from host_tests.harness import served, served_live
from host_tests.tools.scripted_board import scripted
from ninedof_tools.client import Client
from ninedof_tools.install import sources
from ninedof_tools.install.build import build_files
from ninedof_tools.sim.rig import SensorRig


def test_report_24_a_pyboard_with_its_watchdog_on_is_flashed_after_a_flood(ninedof):
    with served(name="pyboard", settings={"watchdog": "on"}) as (board, port):
        board.disk.erase_s = 0.001  # or the copying takes minutes
        port.wait(2)
        stored = board.files()
        board.write(b"x" * 20_000)
        assert "is streaming" in ninedof("flash", "--port", port.name).out
    assert board.files() == build_files("pyboard") | stored
    assert board.resets == 0


def test_keep_main_leaves_the_users_program(ninedof):
    with served_live(speed=30, files={"main.py": b"pass"}) as (board, port):
        assert ninedof("flash", "--keep-main", "--port", port.name).status == 0
    assert board.files()["main.py"] == b"pass"
    assert "lib/ninedof_board.mpy" in board.files()


def streams_again(board, port):
    with Client(port.name) as client:
        return client.command("status") and not board.at_repl


@pytest.mark.parametrize("name", ["pico", "pyboard"])
def test_a_full_disk_is_named_before_anything_changes(ninedof, name):
    with served(name=name, files={"lib/ninedof/old.mpy": b"old"}) as (board, port):
        board.disk.capacity_bytes = 9000
        outcome = ninedof("flash", "--port", port.name)
        assert streams_again(board, port)
    assert (outcome.status, "file system is full" in outcome.err) == (1, True), outcome
    assert board.disk.steps == 0


def test_ctrl_c_during_the_copying_leaves_the_old_installation_running(ninedof, monkeypatch):
    def interrupt(self, task, completed):
        if completed > 0.2:
            raise KeyboardInterrupt

    monkeypatch.setattr(Progress, "update", interrupt)
    with served(files={"lib/ninedof/__init__.mpy": b"old"}) as (board, port):
        before = board.files()
        assert ninedof("flash", "--port", port.name).status == 130
        assert streams_again(board, port)
        assert board.files() == before


def test_a_frozen_copy_is_named_and_can_be_used(ninedof):
    # The virtual board looks for frozen modules in a folder of that name.
    frozen = {".frozen/fxos8700.py": (sources.DRIVERS / "fxos8700.py").read_bytes()}
    with served(files=frozen) as (board, port):
        before = board.files()
        assert "has fxos8700 frozen in" in ninedof("flash", "--port", port.name).err
        assert board.files() == before
        assert "is streaming" in ninedof("flash", "--frozen", "--port", port.name).out
    assert build_files("pico").keys() - board.files().keys() == {"lib/fxos8700.mpy"}


def test_a_file_that_reads_back_wrong_is_named(ninedof, monkeypatch):
    with served() as (board, port):
        store = board.disk.store
        monkeypatch.setattr(
            board.disk,
            "store",
            lambda content, data, closing: store(content, data[1:], closing=closing),
        )
        assert "reads back wrong" in ninedof("flash", "--port", port.name).err


def test_a_missing_chip_is_passed_on(ninedof):
    rig = SensorRig()
    rig.fxas.unplug()
    with served(rig=rig) as (_, port):
        assert "no FXAS21002" in ninedof("flash", "--port", port.name).out


def test_without_micropython_it_says_how_to_install_it(ninedof):
    with scripted(lambda line: "") as board:
        outcome = ninedof("flash", "--port", board.port)
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert "micropython.org/download" in outcome.err
