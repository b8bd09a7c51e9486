"""Lets a command that runs until Ctrl-C tidy up however it is ended."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any


@contextlib.contextmanager
def until_stopped() -> Iterator[None]:
    """Ctrl-C, a kill or a hang-up leaves the block in good order, and is no error."""
    usual: dict[int, Any] = {}
    if threading.current_thread() is threading.main_thread():
        for name in ("SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)
            # Under nohup, a hang-up is meant to be ignored.
            if number and signal.getsignal(number) != signal.SIG_IGN:
                usual[number] = signal.signal(number, signal.default_int_handler)
    try:
        with contextlib.suppress(KeyboardInterrupt):
            yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
