"""Lets the installer work on a simulated board without a serial port in between."""

import ast

from ninedof_tools.install.repl import BoardCodeError
from ninedof_tools.sim.board import ExecutionError


class CutOff(Exception):
    pass


class DirectRepl:
    """Stands in for `Repl`, and can lose the board at a given call."""

    def __init__(self, board, lose_at=-1):
        self.board = board
        self.calls = 0
        self.lose_at = lose_at

    def run(self, source):
        self.calls += 1
        if self.calls == self.lose_at:  # the code is sent, and a Ctrl-C follows a moment later
            self.board.execute("pass")
            self.board.write(source.encode() + b"\x04")
            while self.board.unsent_bytes:
                self.board.run(0.001)
            self.board.run(0.1)
            self.board.write(b"\x03")
            self.board.run(60)
            raise CutOff
        resets = self.board.resets
        try:
            return self.board.execute(source, 1 if self.board.name == "pico" else 600)
        except ExecutionError as error:
            raise BoardCodeError(str(error)) from None
        except TimeoutError:
            assert self.board.resets > resets
            raise CutOff from None

    def evaluate(self, source):
        return ast.literal_eval(self.run(source).strip())
