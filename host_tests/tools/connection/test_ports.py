import errno
import os

import pytest
import serial
from serial.tools.list_ports_common import ListPortInfo

from ninedof_tools.connection import ports
from ninedof_tools.connection.ports import PortError, find_port, open_port

PICO = ("COM3", 0x2E8A, 0x0005, "Microsoft")
PYBOARD = ("COM4", 0xF055, 0x9800, None)
FEATHER = ("COM5", 0x239A, 0x80F2, "MicroPython")
DEBUG_PROBE = ("COM6", 0x2E8A, 0x000C, "Raspberry Pi")
BUILT_IN = ("COM1", None, None, None)


@pytest.fixture
def plug(monkeypatch):
    def plug(*devices):
        found = []
        for name, vendor, product, manufacturer in devices:
            found.append(ListPortInfo(name, skip_link_detection=True))
            found[-1].vid, found[-1].pid, found[-1].manufacturer = vendor, product, manufacturer
        monkeypatch.setattr(ports.list_ports, "comports", lambda: found)

    monkeypatch.delenv("NINEDOF_PORT", raising=False)
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: pytest.fail("probed a port"))
    return plug


@pytest.mark.parametrize("board", [PICO, PYBOARD, FEATHER])
def test_the_one_board_is_found_among_other_devices(plug, board):
    plug(BUILT_IN, DEBUG_PROBE, board)
    assert find_port(None) == board[0]


def test_no_board_names_the_other_usb_ports(plug):
    plug(BUILT_IN, DEBUG_PROBE)
    with pytest.raises(PortError, match=r"no MicroPython board.*ports: COM6\)"):
        find_port(None)


def test_several_boards_need_a_choice(plug, monkeypatch):
    plug(PICO, PYBOARD)
    with pytest.raises(PortError, match=r"COM3, COM4.*--port"):
        find_port(None)
    monkeypatch.setenv("NINEDOF_PORT", "COM4")
    assert find_port(None) == "COM4"
    assert find_port("COM3") == "COM3"


def test_a_url_opens():
    with open_port("loop://", 1, 1) as port:
        port.write(b"abc")
        assert port.read(3) == b"abc"


def test_what_is_no_port_is_explained(tmp_path):
    (tmp_path / "file").touch()
    for name, cause in [
        (tmp_path / "absent", "there is no port"),
        (tmp_path / "file", "not a serial port"),
        (tmp_path, "not a serial port"),
        ("nonsense://", "cannot open"),
    ]:
        with pytest.raises(PortError, match=cause):
            open_port(str(name), 1, 1)


def test_a_port_in_use_is_explained():
    master, slave = os.openpty()
    with open_port(os.ttyname(slave), 1, 1), pytest.raises(PortError, match="in use"):
        open_port(os.ttyname(slave), 1, 1)
    os.close(master)
    os.close(slave)


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (serial.SerialException(errno.EACCES, "could not open port"), "no permission"),
        (serial.SerialException("could not open port 'COM3': PermissionError(13, '')"), "in use"),
    ],
)
def test_refusals_on_linux_and_windows_are_explained(monkeypatch, error, cause):
    def refuse(*_, **__):
        raise error

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    with pytest.raises(PortError, match=cause):
        open_port("COM3", 1, 1)
