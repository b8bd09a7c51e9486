"""Freezes the library into a MicroPython of your own build. docs/boards.md has the steps."""

# MicroPython's build defines `package` and `module`, and runs this in its folder.
# ruff: noqa: F821

from pathlib import Path

library = Path("firmware/ninedof")
# A hints.py is for the type checker alone.
modules = [path for path in sorted(library.rglob("*.py")) if path.name != "hints.py"]
package("ninedof", [str(path.relative_to(library)) for path in modules], base_path="firmware")
package("ninedof_ports", base_path="boards")
module("fxas21002.py", base_path="drivers")
module("fxos8700.py", base_path="drivers")
