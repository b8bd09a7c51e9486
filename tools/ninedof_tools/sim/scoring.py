"""Reads a simulated board's stream together with the orientation that it should show."""

from collections.abc import Iterator

from ninedof_tools.connection.stream import StreamReader
from ninedof_tools.messages import Message
from ninedof_tools.sim.board import SimulatedBoard

LATENCY_S = 0.006  # on the virtual board, where computing takes no time
_STEP_S = 0.004


def timed_messages(
    board: SimulatedBoard, seconds: float, latency_s: float = LATENCY_S
) -> Iterator[tuple[float, Message]]:
    """Run the board, and yield each message with the time at which an estimate in it holds.

    `latency_s` is the mean time from the newest sample to the host's seeing its line.
    """
    reader = StreamReader()
    end_s = board.time_s + seconds
    while board.time_s < end_s:
        board.run(_STEP_S)
        for message in reader.feed(board.read()):
            yield board.time_s - latency_s, message
