"""The two things that can stand for a USB serial port: a pseudo-terminal and a local socket."""

import os
import socket
import sys
import tempfile
from pathlib import Path
from typing import Protocol

_CHUNK_BYTES = 4096


class Endpoint(Protocol):
    """No call waits. It starts plugged in, and keeps its name when plugged in again."""

    name: str

    def plug(self) -> None: ...

    def unplug(self) -> None: ...

    def close(self) -> None: ...

    def receive(self, wanted: bool) -> bytes | None:
        """What the host has sent, if it is wanted; None while no host has the port open."""

    def send(self, data: bytes) -> int:
        """Returns how many bytes the host's side had room for."""


class SocketEndpoint:
    """A TCP port on the loopback interface, which pyserial opens as a URL. One host at a time."""

    def __init__(self) -> None:
        self._port = 0
        self._host: socket.socket | None = None
        self.plug()
        self._port = self._listener.getsockname()[1]
        self.name = f"socket://127.0.0.1:{self._port}"

    def plug(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", self._port))
        self._listener.setblocking(False)

    def unplug(self) -> None:
        self._listener.close()
        self._hang_up()

    close = unplug

    def receive(self, wanted: bool) -> bytes | None:
        try:
            if not self._host:
                self._host, _ = self._listener.accept()
                self._host.setblocking(False)
                self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._host.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _CHUNK_BYTES)
            if not wanted:
                return b""
            if data := self._host.recv(_CHUNK_BYTES):
                return data
        except BlockingIOError:
            return b"" if self._host else None
        except ConnectionError:
            pass
        self._hang_up()
        return None

    def send(self, data: bytes) -> int:
        try:
            return self._host.send(data) if self._host else 0
        except (BlockingIOError, ConnectionError):
            return 0

    def _hang_up(self) -> None:
        if self._host:
            self._host.close()
            self._host = None


class TerminalEndpoint:
    """A pseudo-terminal. Its name is a link, as in /dev/serial/by-id, since its number changes."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="ninedof-")
        self._link = Path(self._folder.name, "port")
        self.name = str(self._link)
        self._master: int | None = None
        self.plug()

    def plug(self) -> None:
        assert sys.platform != "win32"
        import tty

        self._master, slave = os.openpty()
        try:
            os.set_blocking(self._master, False)
            tty.setraw(slave)
            self._link.symlink_to(os.ttyname(slave))
        finally:
            os.close(slave)  # so that reading tells whether a host has it open

    def unplug(self) -> None:
        self._link.unlink(missing_ok=True)
        if self._master is not None:
            os.close(self._master)
            self._master = None

    def close(self) -> None:
        self.unplug()
        self._folder.cleanup()

    def receive(self, wanted: bool) -> bytes | None:
        assert self._master is not None
        try:
            return (os.read(self._master, _CHUNK_BYTES) or None) if wanted else b""
        except BlockingIOError:
            return b""
        except OSError:  # Linux's way of saying that nobody has it open
            return None

    def send(self, data: bytes) -> int:
        assert self._master is not None
        try:
            return os.write(self._master, data)
        except OSError:
            return 0
