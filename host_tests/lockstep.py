"""A simulated board on a serial port, with the host on the board's clock.

The board runs only while the host waits, in a read or a sleep, and `time.monotonic` counts that
time alone. So a tool sees the same bytes at the same times in every run, however busy the
computer is, and waiting takes no longer than simulating. It serves only the calling thread:
another process or a browser needs `serial_port.serve`.
"""

import errno
import random
import secrets
import threading
import time
from contextlib import contextmanager

import pytest
import serial

from ninedof_tools.sim.cable import Cable

_STEP_S = 0.01
_BUFFER_BYTES = 4096  # of the host's serial driver, each way
_START_S = 1000.0  # any computer has been on for a while
_LONGEST_S = 900.0  # a tool that waits for ever fails its test, and does not hang it


class LockstepPort:
    """Made by `in_lockstep`. `name` is what to give to pyserial, mpremote or `--port`."""

    name = "lockstep"

    def __init__(self, board):
        self.elapsed_s = 0.0
        self.endpoint = _MemoryEndpoint()
        cable = Cable(board, self.endpoint)
        self.plug, self.unplug, self._step = cable.plug, cable.unplug, cable.step

    def wait(self, seconds, until=bool):
        """Let that time pass for host and board, or less if `until()` comes true."""
        end_s = self.elapsed_s + seconds
        while end_s - self.elapsed_s > 1e-9 and not until():
            if self.elapsed_s > _LONGEST_S:
                pytest.fail(f"the host still waits after {_LONGEST_S:g} s of the board's time")
            try:
                self._step(_STEP_S)
            except Exception as error:  # a tool would take some of these for its own
                raise pytest.fail.Exception(f"the board failed: {error!r}") from error
            self.elapsed_s += _STEP_S


class _MemoryEndpoint:
    def __init__(self):
        self.is_plugged = True
        self.host = None  # the `_Serial` that has the port open
        self.to_board, self.to_host = bytearray(), bytearray()

    def plug(self):
        self.is_plugged = True

    def unplug(self):
        self.is_plugged, self.host = False, None
        self.to_board.clear()

    def receive(self, wanted):
        data = _take(self.to_board, _BUFFER_BYTES if wanted else 0)
        return data if data or self.host else None

    def send(self, data):
        taken = data[: _BUFFER_BYTES - len(self.to_host)]
        self.to_host += taken
        return len(taken)


class _Serial(serial.SerialBase):
    """What pyserial gives for the port, with the errors that it raises on Linux."""

    def __init__(self, port, *arguments, **options):
        super().__init__(None, *arguments, **options)
        self._lockstep, self._endpoint = port, port.endpoint

    def open(self):
        self._lockstep.wait(_STEP_S)  # so that the board sees that the last program has gone
        if not self._endpoint.is_plugged:
            raise serial.SerialException(errno.ENOENT, "could not open port")
        if self._endpoint.host:
            raise serial.SerialException(errno.EAGAIN, "could not exclusively lock port")
        self._endpoint.host, self.is_open = self, True
        self._endpoint.to_host.clear()

    def close(self):
        self.is_open = False
        if self._endpoint.host is self:
            self._endpoint.host = None

    @property
    def in_waiting(self):
        self._check()
        return len(self._endpoint.to_host)

    def read(self, size=1):
        timeout_s = float("inf") if self.timeout is None else self.timeout
        self._lockstep.wait(timeout_s, lambda: self.in_waiting >= size)
        return _take(self._endpoint.to_host, size)

    def write(self, data):
        self._check()
        self._endpoint.to_board += data
        return len(data)

    def _check(self):
        if self._endpoint.host is not self:
            raise serial.SerialException("the port is closed, or its device has gone")

    def _reconfigure_port(self):
        """USB has no line settings."""

    _update_dtr_state = _update_rts_state = _reconfigure_port


def _take(buffer, count):
    data = bytes(buffer[:count])
    del buffer[:count]
    return data


@contextmanager
def in_lockstep(board):
    """Yields the port of this virtual, emulated or scripted board."""
    port = LockstepPort(board)
    owner = threading.current_thread()

    def open_port(_name, *arguments, do_not_open=False, **options):
        opened = _Serial(port, *arguments, **options)
        if not do_not_open:
            opened.open()
        return opened

    def replace(module, name, stand_in):
        real = getattr(module, name)

        def either(*arguments, **options):
            chosen = stand_in if threading.current_thread() is owner else real
            return chosen(*arguments, **options)

        patch.setattr(module, name, either)

    with pytest.MonkeyPatch.context() as patch:
        replace(serial, "serial_for_url", open_port)
        replace(time, "monotonic", lambda: _START_S + port.elapsed_s)
        replace(time, "sleep", port.wait)
        # The digits of a client's greeting decide how many cycles an emulated board spends on it.
        replace(secrets, "randbelow", random.Random(0).randrange)
        try:
            yield port
        finally:
            owner = None  # a module that was imported meanwhile may have kept a stand-in
