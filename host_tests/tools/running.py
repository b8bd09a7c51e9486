"""Runs the `ninedof` command as a process, and looks at what a board has stored."""

import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

from ninedof.settings import files as storage


@contextmanager
def running(*words):
    command = [sys.executable, "-m", "ninedof_tools", *map(str, words)]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell starts its background jobs deaf to Ctrl-C, and their children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        guard = threading.Timer(90, process.kill)
        guard.start()
        try:
            yield process
        finally:
            guard.cancel()
            process.kill()


def read_until(stream, words):
    while words not in (line := stream.readline()):
        assert line, f"it ended before {words!r}"
    return line


def wait_for(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)
    return result


def on_disk(board):
    saves = [storage.decode(data) for name, data in board.files().items() if name in storage.NAMES]
    newest = max(saves, key=lambda save: save.generation)
    return newest.settings, newest.calibration
