"""The one way in which rarely used code is unloaded again."""

import sys


class Loan:
    """`end`, or leaving `with`, forgets each module of ninedof that was imported since it began.

    The collector frees such a module unless an object still uses it, and the next import loads it
    anew. So a function that is rarely called imports what it needs itself, and no module keeps
    state in its globals.
    """

    def __init__(self) -> None:
        self._kept = tuple(sys.modules)

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        self.end()

    def end(self) -> None:
        # In reverse order of name, a package comes after its modules.
        for name in sorted(sys.modules, reverse=True):
            if name.startswith("ninedof.") and name not in self._kept:
                del sys.modules[name]
                package, module = name.rsplit(".", 1)
                delattr(sys.modules[package], module)
