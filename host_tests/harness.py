"""A simulated board as the tests see it: lines in and out, and the truth beside each estimate."""

from contextlib import contextmanager

import numpy as np

from host_tests.lockstep import in_lockstep
from ninedof.calibration.model import Calibration
from ninedof_tools.connection.stream import StreamReader
from ninedof_tools.messages import Estimate, Reply, Text
from ninedof_tools.sim.motion import error_deg, tilt_error_deg
from ninedof_tools.sim.rig import SensorRig
from ninedof_tools.sim.serial_port import serve
from ninedof_tools.sim.virtual import VirtualBoard

NO_IRON = Calibration.from_dict({"hard_iron_ut": [0, 0, 0], "field_ut": 48})


class Harness:
    """Wraps a virtual or an emulated board."""

    def __init__(self, board):
        self.board = board
        self.rig = board.rig
        self.messages = []
        self._reader = StreamReader()

    def run(self, seconds):
        """Returns the messages of this stretch."""
        self.board.run(seconds)
        messages = self._reader.feed(self.board.read())
        self.messages += messages
        return messages

    def estimates(self, seconds):
        return only(Estimate, self.run(seconds))

    def estimate(self):
        """The next estimate, just as it arrives."""
        self.run(0)
        for _ in range(1000):
            if estimates := self.estimates(0.002):
                return estimates[-1]
        raise AssertionError(f"no estimate comes; the board said {self.said()[-3:]}")

    def error_deg(self, measure=error_deg):
        quaternion = self.estimate().quaternion
        return measure(quaternion, self.rig.motion.orientation(self.board.time_s - 0.005))

    def tilt_error_deg(self):
        return self.error_deg(tilt_error_deg)

    def ask(self, command):
        self.board.write(b"!" + command.encode() + b"\r\n")
        for _ in range(600):
            if replies := only(Reply, self.run(0.01)):
                return replies[0]
        raise AssertionError(f"no reply to {command}")

    def command(self, command):
        reply = self.ask(command)
        assert reply.error is None, reply
        return reply.value

    def faults(self):
        return self.command("status")["faults"]

    def said(self):
        return [message.text for message in only(Text, self.messages)]

    def has_said(self, words):
        return any(words in text for text in self.said())

    def samples_lost(self):
        return self.rig.fxas.samples_lost + self.rig.fxos.samples_lost


def start(motion=None, rig=None, seconds=1.0, calibration=NO_IRON, **board):
    """A virtual board that has run for `seconds`."""
    harness = Harness(VirtualBoard(rig or SensorRig(motion), calibration=calibration, **board))
    harness.run(seconds)
    return harness


def only(kind, messages):
    return [message for message in messages if isinstance(message, kind)]


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


@contextmanager
def served(motion=None, rig=None, calibration=NO_IRON, **options):
    """A virtual board on a port for this thread, in lockstep with it. Yields both."""
    board = VirtualBoard(rig or SensorRig(motion), calibration=calibration, **options)
    with in_lockstep(board) as port:
        yield board, port


@contextmanager
def served_live(motion=None, rig=None, speed=3, calibration=NO_IRON, **options):
    """The same on a pseudo-terminal and the wall clock, for another process or a browser.

    A test that uses it must hold whenever the host connects, and however either side stalls.
    """
    board = VirtualBoard(rig or SensorRig(motion), calibration=calibration, **options)
    with serve(board, speed) as port:
        yield board, port


def table(text):
    """The rows of CSV with a header, by column name."""
    lines = [line for line in text.splitlines() if not line.startswith("#")]
    return np.genfromtxt(lines, delimiter=",", names=True)


def quaternions(rows):
    return np.column_stack([rows[name] for name in ("qw", "qx", "qy", "qz")])


def streamed_quaternions(recording):
    """What the board itself sent while it was recorded."""
    blocks = [line.split() for line in recording.read_text().splitlines() if "# block" in line]
    return np.array([words[4:8] for words in blocks], float)
