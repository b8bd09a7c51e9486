"""The viewer's server, following a board from a thread."""

import threading
from contextlib import closing, contextmanager
from pathlib import Path

from ninedof_tools.connection.monitor import Monitor
from ninedof_tools.viewer.server import Server
from ninedof_tools.viewer.session import Session


@contextmanager
def serving(port_name, folder=Path()):
    stop = threading.Event()
    with (
        Monitor(port_name) as monitor,
        closing(Session(monitor, folder)) as session,
        Server(session) as server,
    ):

        def follow():
            while not stop.is_set():
                session.step()

        thread = threading.Thread(target=follow)
        thread.start()
        try:
            yield server
        finally:
            stop.set()
            thread.join()
