"""Compiles the firmware into the files that go in a board's root."""

import ast
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import mpy_cross

from ninedof_tools.errors import NinedofError
from ninedof_tools.install import sources
from ninedof_tools.install.shrink import shrink

MAIN = "main.py"
MPY_VERSION = (6, 3)  # what the pinned mpy-cross writes; MicroPython loads it since 1.23
# Every compiled file in these folders is ours, so one that a build lacks is stale.
OWN_FOLDERS = ("lib/ninedof", "lib/ninedof_ports")
_PORTS = sources.BOARDS / "ninedof_ports"


@dataclass(frozen=True)
class BoardDescription:
    """The constants of one file in boards/."""

    name: str
    port: str  # sys.platform's family: rp2 or stm32
    architecture: str  # mpy-cross's -march
    machine: str  # sys.implementation._machine


def board_names() -> list[str]:
    return sorted(path.stem for path in sources.BOARDS.glob("[!_]*.py"))


def describe_board(name: str) -> BoardDescription:
    """Read a board's constants. Its file cannot be imported, since it needs `machine`."""
    if name not in board_names():
        raise NinedofError(f"no board {name!r}; the boards are {', '.join(board_names())}")
    path = sources.BOARDS / f"{name}.py"
    try:
        statements = ast.parse(path.read_bytes()).body
    except SyntaxError as error:
        raise NinedofError(f"{path}, line {error.lineno}: {error.msg}") from None
    constants = {}
    for statement in statements:
        match statement:
            case ast.Assign([ast.Name(key)], ast.Constant(str(value))) | ast.AnnAssign(
                ast.Name(key), _, ast.Constant(str(value))
            ):
                constants[key] = value
    try:
        return BoardDescription(
            name, constants["PORT"], constants["ARCHITECTURE"], constants["MACHINE"]
        )
    except KeyError as error:
        raise NinedofError(f"{path} must set {error.args[0]} to a string") from None


def build_files(board_name: str, architecture: str | None = None) -> dict[str, bytes]:
    """The firmware for a board, by path from the board's root.

    `architecture` replaces the board's own, as a Pico 2 that runs its RISC-V cores needs.
    """
    board = describe_board(board_name)
    architecture = architecture or board.architecture
    compiled = library_files(architecture) | _compile_all(hardware_sources(board), architecture)
    return compiled | {MAIN: sources.MAIN.read_bytes()}


def hardware_sources(board: BoardDescription) -> dict[str, str]:
    """The source of the drivers and the board's own modules, each after those that it imports."""
    drivers = {path.stem: path for path in sorted(sources.DRIVERS.glob("*.py"))}
    # These inherit from each other, so they are not shrunk.
    names = ("__init__", "base", board.port)
    paths = {f"ninedof_ports/{name}": _PORTS / f"{name}.py" for name in names}
    paths["ninedof_board"] = sources.BOARDS / f"{board.name}.py"
    texts = {module: path.read_text(encoding="utf-8") for module, path in paths.items()}
    return _shrunk(drivers) | texts


def import_name(module: str) -> str:
    """Of a module that is given as its path under lib/, without a suffix."""
    return module.removesuffix("/__init__").replace("/", ".")


def library_files(architecture: str) -> dict[str, bytes]:
    """The `ninedof` package alone, compiled, by path from a board's root."""
    modules = {
        f"ninedof/{path.relative_to(sources.LIBRARY).with_suffix('').as_posix()}": path
        for path in sorted(sources.LIBRARY.rglob("*.py"))
        if path.name != "hints.py"
    }
    return _compile_all(_shrunk(modules), architecture)


def _shrunk(modules: dict[str, Path]) -> dict[str, str]:
    try:
        return shrink({module: path.read_bytes() for module, path in modules.items()})
    except SyntaxError as error:
        raise NinedofError(f"{error.filename}.py, line {error.lineno}: {error.msg}") from None


def _compile_all(texts: dict[str, str], architecture: str) -> dict[str, bytes]:
    return {
        f"lib/{module}.mpy": compile_module(text, module, architecture)
        for module, text in texts.items()
    }


def compile_module(text: str, module: str, architecture: str) -> bytes:
    """Compile source with mpy-cross. `module` is its path under lib/, without a suffix."""
    # Tracebacks name the module. MicroPython holds that string already, so it costs no heap.
    name = import_name(module)
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "module.py"), Path(folder, "module.mpy")
        source.write_text(text, encoding="utf-8")
        # -O3 leaves out line numbers, which `shrink` has changed anyway.
        options = [f"-march={architecture}", "-O3", "-s", name, "-o", str(output), str(source)]
        process = mpy_cross.run(*options, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        complaint = " ".join(process.communicate()[0].decode(errors="replace").split())
        if process.returncode:
            raise NinedofError(f"mpy-cross could not compile {module}.py: {complaint[-200:]}")
        return output.read_bytes()


def is_our_main(content: bytes) -> bool:
    """Whether a main.py is this release's, as opposed to one that its user wrote or edited."""
    return content.split() == sources.MAIN.read_bytes().split()


def is_stale(path: str, files: dict[str, bytes]) -> bool:
    """Whether a file is left over from another release."""
    if path in files:
        return False
    location = PurePosixPath(path)
    return location.suffix == ".mpy" and any(map(location.is_relative_to, OWN_FOLDERS))


def write_files(files: dict[str, bytes], folder: Path) -> None:
    """Write a build to a folder, in place of any earlier one. Other files there are kept."""
    if folder.exists() and not folder.is_dir():
        raise NinedofError(f"{folder} is not a folder")
    main = folder / MAIN
    if main.exists() and not is_our_main(main.read_bytes()):
        raise NinedofError(f"{main} is not ninedof's: move it, or choose another --output")
    for own_folder in OWN_FOLDERS:
        for path in list((folder / own_folder).rglob("*.mpy")):
            if is_stale(path.relative_to(folder).as_posix(), files):
                path.unlink()
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
