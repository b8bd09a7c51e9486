"""The record button: a recording to a new file, while the stream goes on being shown."""

import time
from collections.abc import Callable
from itertools import chain, count
from pathlib import Path

from ninedof_tools.connection.monitor import Monitor
from ninedof_tools.errors import NinedofError
from ninedof_tools.recording.capture import Capture


class Recorder:
    """`say` is told where each recording went, and what ended it early."""

    def __init__(self, monitor: Monitor, folder: Path, say: Callable[[str], None]) -> None:
        self._monitor = monitor
        self._folder = folder
        self._say = say
        self._capture: Capture | None = None
        self._path = folder

    @property
    def is_recording(self) -> bool:
        return self._capture is not None

    @property
    def recorded_s(self) -> float | None:
        return self._capture.writer.duration_s if self._capture and self._capture.writer else None

    def start(self) -> None:
        if self._capture:
            return
        self._path = _free_path(self._folder)
        capture = Capture(self._monitor.client, lambda _: None)  # the page shows the texts anyway
        # Without leave to overwrite, even a file that appears meanwhile is safe.
        capture.start(self._path, overwrite=False)
        self._capture = capture

    def step(self) -> None:
        """Write what the monitor has just read, or end a recording that cannot go on."""
        if not self._capture:
            return
        try:
            self._capture.add(self._monitor.messages)
        except (NinedofError, OSError) as error:
            self.stop(error)
        if self._monitor.problem:
            self.stop(self._monitor.problem)

    def stop(self, failure: Exception | None = None) -> None:
        capture, self._capture = self._capture, None
        if not capture:
            return
        try:
            capture.finish()
        except (NinedofError, OSError) as error:
            failure = failure or error
        if isinstance(failure, OSError):
            self._say(f"cannot write {self._path}: {failure.strerror}")
        elif capture.writer and capture.writer.samples:
            cause = f"{failure}; " if failure else ""
            self._say(f"{cause}saved {capture.writer.duration_s:.1f} s to {self._path}")
        else:
            self._say(f"{failure or 'stopped before the first sample'}, so nothing was recorded")


def _free_path(folder: Path) -> Path:
    stem = time.strftime("ninedof-%Y%m%d-%H%M%S")
    names = chain([f"{stem}.csv"], (f"{stem}-{number}.csv" for number in count(2)))
    return next(path for name in names if not (path := folder.absolute() / name).exists())
