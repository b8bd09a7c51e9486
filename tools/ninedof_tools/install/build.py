"""Compiles the firmware into the files that go in a board's root."""

import ast
import hashlib
import json
import subprocess
import tempfile
from dataclasses import asdict, dataclass, replace
from pathlib import Path, PurePosixPath

import mpy_cross

from ninedof_tools.errors import NinedofError
from ninedof_tools.install import sources
from ninedof_tools.install.archive import ARCHIVE, MOUNTING, pack
from ninedof_tools.install.shrink import shrink

MAIN = "main.py"
PINS_FILE = "lib/ninedof_pins.json"  # by which a later `flash`, and `doctor`, know the wiring
MPY_VERSION = (6, 3)  # what the pinned mpy-cross writes; MicroPython loads it since 1.23
# Every compiled file in these folders is ours, so one that a build lacks is stale.
OWN_FOLDERS = ("lib/ninedof", "lib/ninedof_ports")
_PORTS = sources.BOARDS / "ninedof_ports"
_PACKAGE = "lib/ninedof/"
# Of each release's main.py without its white space: `sha256(b"".join(content.split()))`.
_RELEASED_MAINS = ("dda6845c4be0255626bf0a0c4c40db83f8d3f0c7c5be20bc663fce9175c58493",)


@dataclass(frozen=True)
class Wiring:
    """The I2C controller and the pins that the chips are on."""

    bus: int
    sda: int | str
    scl: int | str

    def __str__(self) -> str:
        prefix = "GP" if isinstance(self.sda, int) else ""
        return f"bus {self.bus} with SDA on {prefix}{self.sda} and SCL on {prefix}{self.scl}"


@dataclass(frozen=True)
class BoardDescription:
    """The constants of one file in boards/."""

    name: str
    port: str  # sys.platform's family: rp2 or stm32
    architecture: str  # mpy-cross's -march
    machine: str  # sys.implementation._machine
    wiring: Wiring | None = None  # the user's, in place of the file's own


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


def build_files(
    board_name: str, architecture: str | None = None, wiring: Wiring | None = None
) -> dict[str, bytes]:
    """The firmware for a board, by path from the board's root.

    `architecture` replaces the board's own, as a Pico 2 that runs its RISC-V cores needs.
    """
    board = replace(describe_board(board_name), wiring=wiring)
    architecture = architecture or board.architecture
    files = library_files(architecture)
    if board.port == "stm32":
        files = _packed(files, architecture)
    files |= _compile_all(hardware_sources(board), architecture)
    if wiring:
        files[PINS_FILE] = json.dumps(asdict(wiring)).encode()
    return files | {MAIN: sources.MAIN.read_bytes()}


def _packed(library: dict[str, bytes], architecture: str) -> dict[str, bytes]:
    modules = {path.removeprefix(_PACKAGE): content for path, content in library.items()}
    del modules["__init__.mpy"]
    texts = _shrunk({"ninedof_ports/archive": _PORTS / "archive.py"})
    texts["ninedof/__init__"] = (sources.LIBRARY / "__init__.py").read_text("utf-8") + MOUNTING
    return _compile_all(texts, architecture) | {ARCHIVE: pack(modules)}


def hardware_sources(board: BoardDescription) -> dict[str, str]:
    """The source of the drivers and the board's own modules, each after those that it imports."""
    drivers = {path.stem: path for path in sorted(sources.DRIVERS.glob("*.py"))}
    # These inherit from each other, so they are not shrunk.
    names = ("__init__", "base", board.port)
    paths = {f"ninedof_ports/{name}": _PORTS / f"{name}.py" for name in names}
    texts = {module: path.read_text(encoding="utf-8") for module, path in paths.items()}
    return _shrunk(drivers) | texts | {"ninedof_board": _board_source(board)}


def _board_source(board: BoardDescription) -> str:
    """A board's file, with the user's wiring as the `bus=`, `sda=` and `scl=` that it passes."""
    path = sources.BOARDS / f"{board.name}.py"
    text = path.read_text(encoding="utf-8")
    if board.wiring is None:
        return text
    values = asdict(board.wiring)
    tree = ast.parse(text)
    for node in ast.walk(tree):
        if isinstance(node, ast.keyword) and node.arg in values:
            node.value = ast.Constant(values.pop(node.arg))
    if values:
        raise NinedofError(f"{path} passes no bus=, sda= and scl=, so set the pins there")
    return ast.unparse(tree)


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
    """Whether a main.py is of this release or an earlier one, and not written by its user."""
    is_released = hashlib.sha256(b"".join(content.split())).hexdigest() in _RELEASED_MAINS
    return is_released or content.split() == sources.MAIN.read_bytes().split()


def is_in_own_folder(path: str) -> bool:
    return any(map(PurePosixPath(path).is_relative_to, OWN_FOLDERS))


def is_stale(path: str, files: dict[str, bytes]) -> bool:
    """Whether a file is left over from another release, or from a build for another board."""
    is_built = path in (ARCHIVE, PINS_FILE) or (path.endswith(".mpy") and is_in_own_folder(path))
    return is_built and path not in files


def write_files(files: dict[str, bytes], folder: Path) -> None:
    """Write a build to a folder, in place of any earlier one. Other files there are kept."""
    if folder.exists() and not folder.is_dir():
        raise NinedofError(f"{folder} is not a folder")
    main = folder / MAIN
    if main.exists() and not is_our_main(main.read_bytes()):
        raise NinedofError(f"{main} is not ninedof's: move it, or choose another --output")
    for path in sorted((folder / "lib").rglob("*"), reverse=True):
        name = path.relative_to(folder).as_posix()
        if path.is_file() and is_stale(name, files):
            path.unlink()
        elif path.is_dir() and is_in_own_folder(name) and not any(path.iterdir()):
            path.rmdir()
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
