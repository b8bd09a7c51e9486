"""Makes a closed pipe look the same on every system."""

import contextlib
import errno
from collections.abc import Iterator
from typing import Any, TextIO


class PipeOutput:
    """Standard output that raises BrokenPipeError also on Windows, which reports EINVAL.

    Only here can that be told from the many other things that EINVAL means.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with _as_broken_pipe():
            return self._stream.write(text)

    def flush(self) -> None:
        with _as_broken_pipe():
            self._stream.flush()


@contextlib.contextmanager
def _as_broken_pipe() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno == errno.EINVAL:
            raise BrokenPipeError(errno.EPIPE, "the pipe is closed") from error
        raise
