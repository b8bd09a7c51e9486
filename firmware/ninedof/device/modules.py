"""Gives back the heap that a rarely used module takes."""

import sys


def unload(*names: str) -> None:
    """Forget these stateless modules of ninedof; the next import loads them again."""
    for name in names:
        name = "ninedof." + name
        if sys.modules.pop(name, None):
            package, module = name.rsplit(".", 1)
            delattr(sys.modules[package], module)
