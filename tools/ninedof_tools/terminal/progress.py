"""A progress bar for long work."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

# Work that is over sooner than this shows no bar.
_PATIENCE_S = 0.5


@contextmanager
def progress_bar(label: str, wanted: bool = True) -> Iterator[Callable[[float], None] | None]:
    """A function to call with the share done, or None unless standard error is a terminal."""
    if not (wanted and sys.stderr.isatty()):
        yield None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(escape(label), total=1.0)
    due_s = time.monotonic() + _PATIENCE_S
    with ExitStack() as stack:

        def show(share: float) -> None:
            bar.update(task, completed=share)
            if not bar.live.is_started and time.monotonic() >= due_s:
                stack.enter_context(bar)

        yield show
