"""A board that says only what a test tells it to, for what no sound firmware does."""

import json
from collections import deque
from contextlib import contextmanager

from host_tests.lockstep import in_lockstep

SETTINGS = {"frame": "enu", "format": "quaternion", "gyro_range_dps": 2000, "accel_range_g": 8}


def q_line(sequence, quaternion=(1, 0, 0, 0), flags=0):
    return f"Q,{sequence},{sequence * 40},{','.join(map(str, quaternion))},{flags}\r\n"


class ScriptedBoard:
    """`answer(line)` gives the text to send back for each line from the host."""

    unsent_bytes = 0

    def __init__(self, answer=None):
        self.settings = dict(SETTINGS)
        self.answer = answer or self.usual_answer
        self.heard = []
        self._pending = b""
        self._said = deque()

    def usual_answer(self, line):
        word, _, rest = line.partition(" ")
        if word == "!ping":
            return f"# ok {rest}\r\n"
        if word == "!get":
            return f"# ok {json.dumps(self.settings)}\r\n"
        return "# error unknown_command: try help\r\n"

    def say(self, text):
        self._said.append(text.encode("latin-1"))

    def write(self, data):
        self._pending += data

    def run(self, _seconds):
        *lines, self._pending = self._pending.split(b"\r\n")
        for line in lines:
            self.say(self.answer(line.decode()))
            self.heard.append(line.decode())

    def read(self):
        return b"".join(self._said.popleft() for _ in range(len(self._said)))


@contextmanager
def scripted(answer=None, serve=in_lockstep):
    """Yields a scripted board that also has its port's name as `port`, and `unplug`."""
    board = ScriptedBoard(answer)
    with serve(board) as port:
        board.port, board.unplug = port.name, port.unplug
        yield board
