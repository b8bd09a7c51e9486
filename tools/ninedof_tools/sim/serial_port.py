"""Offers a simulated board on a serial port, so that host tools take it for a real one."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ninedof_tools.sim.board import SimulatedBoard
from ninedof_tools.sim.cable import Cable
from ninedof_tools.sim.endpoints import Endpoint, SocketEndpoint, TerminalEndpoint

_STEP_S = 0.005  # of wall time
_LONGEST_STEP_S = 0.05  # of board time
_MOST_BEHIND_S = 0.25  # a board that is further behind the wall clock gives that time up


class ServedPort:
    """Made by `serve`. `name` is what to give to pyserial, mpremote or `--port`."""

    def __init__(self, board: SimulatedBoard, endpoint: Endpoint, speed: float) -> None:
        self.name = endpoint.name
        self._cable = Cable(board, endpoint)
        self._speed = speed
        self._failure: BaseException | None = None
        self._stopping = threading.Event()
        self._board_lock = threading.RLock()
        self._may_step = threading.Event()  # locks are not fair, and a slow board never rests
        self._may_step.set()
        self._thread = threading.Thread(target=self._serve, name="serial port", daemon=True)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Hold the board still, so that it and its rig can be looked at and changed."""
        self._may_step.clear()
        with self._board_lock:
            self._may_step.set()
            yield

    def unplug(self, *, power_lost: bool = True) -> None:
        """Pull the cable: the port goes away, and a host that has it open gets an error."""
        with self.paused():
            self._cable.unplug(power_lost=power_lost)

    def plug(self) -> None:
        """Bring the port back under its name. A board that lost its power boots."""
        with self.paused():
            self._cable.plug()

    def wait(self, seconds: float) -> bool:
        """Let wall time pass. Returns False as soon as the board has failed."""
        return not self._stopping.wait(seconds)

    def _serve(self) -> None:
        step_s = min(_STEP_S * self._speed, _LONGEST_STEP_S)
        due_s = time.monotonic()
        try:
            while self.wait(max(0.0, due_s - time.monotonic())):
                self._may_step.wait()
                with self._board_lock:
                    self._cable.step(step_s)
                due_s = max(due_s + step_s / self._speed, time.monotonic() - _MOST_BEHIND_S)
        except BaseException as error:
            self._failure = error
            self.unplug()  # so that a waiting host learns of it
            self._stopping.set()


@contextmanager
def serve(
    board: SimulatedBoard, speed: float = 1.0, *, use_socket: bool = False
) -> Iterator[ServedPort]:
    """Run the board in the background at up to `speed` times real time, on a new port.

    The port is a pseudo-terminal, or a loopback socket where there are none. An error that
    stops the board is raised at the end.
    """
    endpoint = SocketEndpoint() if use_socket or not hasattr(os, "openpty") else TerminalEndpoint()
    port = ServedPort(board, endpoint, speed)
    try:
        port._thread.start()
        yield port
    finally:
        port._stopping.set()
        port._may_step.set()
        port._thread.join()
        endpoint.close()
        if port._failure:
            raise port._failure
