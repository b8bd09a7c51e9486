"""`ninedof flash` where it goes wrong, and on the pyboard, which only the virtual board has."""

import pytest

from host_tests.harness import served
from host_tests.tools.scripted_board import ScriptedBoard
from ninedof_tools.install import repl
from ninedof_tools.install.build import build_files
from ninedof_tools.sim.rig import SensorRig


def test_report_24_a_pyboard_with_its_watchdog_on_is_flashed_after_a_flood(ninedof):
    with served(name="pyboard", settings={"watchdog": "on"}) as (board, port):
        board.disk.erase_s = 0.001  # or the copying takes minutes
        port.wait(0.4)
        with port.paused():
            stored = board.files()
            board.write(b"x" * 20_000)
        assert "is streaming" in ninedof("flash", "--port", port.name).out
    assert board.files() == build_files("pyboard") | stored
    assert board.resets == 0


def test_keep_main_leaves_the_users_program(ninedof):
    with served(files={"main.py": b"pass"}) as (board, port):
        assert ninedof("flash", "--keep-main", "--port", port.name).status == 0
    assert board.files()["main.py"] == b"pass"
    assert "lib/ninedof_board.mpy" in board.files()


@pytest.mark.parametrize("name", ["pico", "pyboard"])
def test_a_full_disk_is_named(ninedof, name):
    with served(name=name) as (board, port):
        board.disk.capacity_bytes = 9000
        board.disk.erase_s = 0.001
        outcome = ninedof("flash", "--port", port.name)
    assert (outcome.status, "file system is full" in outcome.err) == (1, True), outcome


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


def test_without_micropython_it_says_how_to_install_it(ninedof, monkeypatch):
    monkeypatch.setattr(repl, "_INTERRUPT_WAITS_S", (0.1,))
    with ScriptedBoard(lambda line: "") as board:
        outcome = ninedof("flash", "--port", board.port)
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert "micropython.org/download" in outcome.err
