"""Carries bytes and power between a simulated board and the host's end of its port."""

from ninedof_tools.sim.board import SimulatedBoard
from ninedof_tools.sim.endpoints import Endpoint

_MOST_UNSENT_BYTES = 4096  # beyond this, the host's writes have to wait


class Cable:
    """It has no clock: the board runs only in `step`."""

    def __init__(self, board: SimulatedBoard, endpoint: Endpoint) -> None:
        self._board = board
        self._endpoint = endpoint
        self._plugged = self._powered = True
        self._for_host = b""

    def unplug(self, *, power_lost: bool = True) -> None:
        self._endpoint.unplug()
        self._plugged = False
        self._powered &= not power_lost

    def plug(self) -> None:
        if not self._plugged:
            self._endpoint.plug()
        if not self._powered:
            self._board.power_cycle()
        self._plugged = self._powered = True

    def step(self, seconds: float) -> None:
        """Pass on what the host has sent, run the board, and pass on what it has sent."""
        board = self._board
        data = None
        if self._plugged:
            data = self._endpoint.receive(board.unsent_bytes < _MOST_UNSENT_BYTES)
        if data:
            board.write(data)
        elif data is None:
            self._for_host = b""
        board.host_connected = data is not None
        board.host_reads = not self._for_host
        if self._powered:
            board.run(seconds)
        self._for_host += board.read()
        if self._for_host and board.host_connected:
            self._for_host = self._for_host[self._endpoint.send(self._for_host) :]
