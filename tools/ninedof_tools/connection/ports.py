"""Finding a board's serial port, and opening it."""

import argparse
import errno
import os
import sys

import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from ninedof_tools.errors import NinedofError

_PICO_ID = (0x2E8A, 0x0005)  # Raspberry Pi's other product ids are probes and C programs
_MICROPYTHON_VENDOR = 0xF055
_BAUD_RATE = 115200  # USB ignores it, but 1200 would send some boards to their boot loader


class PortError(NinedofError):
    """The serial port cannot be found or opened, or it has gone away."""


def add_port_argument(parser: argparse.ArgumentParser) -> None:
    """Give a command the `--port` option."""
    parser.add_argument(
        "--port",
        help="serial port or pyserial URL (default: $NINEDOF_PORT, or the one MicroPython board)",
    )


def _is_micropython(port: ListPortInfo) -> bool:
    # Other makers' boards have ids of their own, but keep MicroPython's name.
    return (
        (port.vid, port.pid) == _PICO_ID
        or port.vid == _MICROPYTHON_VENDOR
        or port.manufacturer == "MicroPython"
    )


def find_port(port: str | None = None) -> str:
    """Return `port`, else $NINEDOF_PORT, else the port of the only MicroPython board.

    Boards are told by what USB says of them, so no other device is ever opened.
    """
    if chosen := port or os.environ.get("NINEDOF_PORT"):
        return chosen
    ports = [each for each in list_ports.comports() if each.vid is not None]
    boards = sorted(each.device for each in ports if _is_micropython(each))
    if len(boards) == 1:
        return boards[0]
    if boards:
        raise PortError(f"several boards found ({', '.join(boards)}): choose one with --port")
    others = ", ".join(sorted(each.device for each in ports))
    raise PortError(
        "no MicroPython board found: plug it in with a cable that carries data, "
        "install MicroPython on it (https://micropython.org/download/) or give --port"
        + (f" (other USB serial ports: {others})" if others else "")
    )


def open_port(name: str, read_timeout_s: float, write_timeout_s: float) -> serial.Serial:
    """Open a port for this program alone, or raise a `PortError` that says what to do."""
    try:
        port: serial.Serial = serial.serial_for_url(
            name, _BAUD_RATE, timeout=read_timeout_s, write_timeout=write_timeout_s, exclusive=True
        )
    except (OSError, ValueError) as error:
        raise PortError(_explain(name, error)) from error
    return port


def _explain(name: str, error: Exception) -> str:
    code = getattr(error, "errno", None)
    # On Windows pyserial keeps only the cause's text, and "access denied" means "in use".
    text = str(error)
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return f"{name} is in use: close Thonny, mpremote or the other ninedof command that has it"
    if code in (errno.EACCES, errno.EPERM):
        return f"no permission to open {name}: {_permission_cure(name)}"
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        return f"there is no port {name}: is the board plugged in?"
    if code == errno.EISDIR or "Could not configure port" in text:
        return f"{name} is not a serial port"
    return f"cannot open {name}: {error.__context__ or error}"


def _permission_cure(name: str) -> str:
    group = "dialout"
    if sys.platform != "win32":
        import grp

        try:
            group = grp.getgrgid(os.stat(name).st_gid).gr_name
        except (OSError, KeyError):
            return "check its owner and mode"
    if group == "root":
        return "only root may use it; check its owner and mode"
    return f"run `sudo usermod -aG {group} $USER`, then log in again"
