"""A pty whose other end says only what a test tells it to, for what no sound firmware does."""

import json
import os
import select
import threading
import time
import tty

SETTINGS = {"frame": "enu", "format": "quaternion", "gyro_range_dps": 2000, "accel_range_g": 8}


def q_line(sequence, quaternion=(1, 0, 0, 0), flags=0):
    return f"Q,{sequence},{sequence * 40},{','.join(map(str, quaternion))},{flags}\r\n"


def wait_for(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)
    return result


class ScriptedBoard:
    """`answer(line)` gives the text to send back for each line from the host."""

    def __init__(self, answer=None):
        self.settings = dict(SETTINGS)
        self.answer = answer or self.usual_answer
        self.heard = []
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.port = os.ttyname(self._slave)
        self._plugged = True
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()

    def usual_answer(self, line):
        word, _, rest = line.partition(" ")
        if word == "!ping":
            return f"# ok {rest}\r\n"
        if word == "!get":
            return f"# ok {json.dumps(self.settings)}\r\n"
        return "# error unknown_command: try help\r\n"

    def say(self, text):
        os.write(self._master, text.encode("latin-1"))

    def unplug(self):
        if self._plugged:
            self._plugged = False
            self._thread.join()
            os.close(self._master)
            os.close(self._slave)

    def _serve(self):
        pending = b""
        while self._plugged:
            if select.select([self._master], [], [], 0.02)[0]:
                *lines, pending = (pending + os.read(self._master, 4096)).split(b"\r\n")
                for line in lines:
                    self.say(self.answer(line.decode()))
                    self.heard.append(line.decode())
