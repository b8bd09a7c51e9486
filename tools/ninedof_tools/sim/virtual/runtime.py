"""The stand-in for one MicroPython interpreter, from one soft reset to the next."""

import importlib
import traceback
from array import array
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from ninedof_tools.install.build import MPY_VERSION, BoardDescription
from ninedof_tools.sim.virtual import errors, streams
from ninedof_tools.sim.virtual.clock import Clock, make_asyncio
from ninedof_tools.sim.virtual.disk import Disk
from ninedof_tools.sim.virtual.files import FileSystem
from ninedof_tools.sim.virtual.importer import Importer, compile_source
from ninedof_tools.sim.virtual.machine import Machine
from ninedof_tools.sim.virtual.ports import PORTS
from ninedof_tools.sim.virtual.usb import CTRL_C, UsbSerial

_VERSION = (1, 28, 0, "")  # whose behaviour the stand-in follows
_RELEASE = "{}.{}.{}".format(*_VERSION)
_ARCHITECTURE_CODES = {"armv6m": 4, "armv7m": 5, "armv7em": 6, "armv7emsp": 7, "armv7emdp": 8}
_COLLECTION_S = 0.001
# CPython's modules of these names can do all that MicroPython's can.
_BORROWED = frozenset(
    ("array", "binascii", "cmath", "collections", "hashlib", "heapq", "io", "json", "math")
) | {"random", "re", "struct"}
_STAND_IN_FOLDER = str(Path(__file__).parent)


def _unchanged(value: Any) -> Any:
    return value


def _ptr8(buffer: Any) -> Any:
    return buffer if type(buffer) is bytearray else memoryview(buffer).cast("B")


def _ptr16(buffer: Any) -> Any:
    return memoryview(buffer).cast("B").cast("H")


def _ptr32(buffer: Any) -> Any:
    # Where viper would silently wrap a value or run past the end, this raises.
    if type(buffer) is array and buffer.typecode == "i":
        return buffer
    return memoryview(buffer).cast("B").cast("i")


def describe_exception(error: BaseException) -> str:
    """A traceback in MicroPython's form, without the stand-in's own frames."""
    lines = ["Traceback (most recent call last):"]
    for frame, number in traceback.walk_tb(error.__traceback__):
        code = frame.f_code
        if not code.co_filename.startswith(_STAND_IN_FOLDER):
            lines.append(f'  File "{code.co_filename}", line {number}, in {code.co_name}')
    return "\n".join([*lines, f"{type(error).__name__}: {error}\n"])


class Runtime:
    """`variables` are the globals that main.py and the REPL share."""

    def __init__(
        self, board: BoardDescription, machine: Machine, clock: Clock, usb: UsbSerial, disk: Disk
    ) -> None:
        self.banner = f"MicroPython v{_RELEASE} stand-in; {board.machine}"
        self._board = board
        self._port = PORTS[board.port]
        self._processor = machine.processor
        self._machine = machine
        machine.report = self._print_exception
        self._usb = usb
        self._stdio = streams.TextStream(self._processor, usb)
        self.files = FileSystem(disk, self._port.root)
        extra_builtins = {
            "open": self.files.open,
            "print": self._print,
            "input": self._input,
            "const": _unchanged,
            "uint": lambda value: int(value) & 0xFFFFFFFF,
            "ptr8": _ptr8,
            "ptr16": _ptr16,
            "ptr32": _ptr32,
        }
        self.importer = Importer(
            self._processor, self.files, board.name, self._built_in, extra_builtins
        )
        self._modules: dict[str, Any] = {
            "errno": SimpleNamespace(**errors.ERRNOS, errorcode=errors.NAMES),
            "gc": self._make_gc(),
            "machine": machine.module,
            "micropython": self._make_micropython(),
            "os": self._make_os(),
            "select": self._make_select(),
            "sys": self._make_sys(),
            "time": clock,
        }
        self.variables = vars(self.importer.new_module("__main__"))

    def execute(self, source: bytes | str, path: str, *, show: bool = False) -> None:
        """Run a script, or with `show` a typed line, with Ctrl-C turned on."""
        self._usb.interrupt_character = CTRL_C
        try:
            try:
                code = compile_source(source, path, "eval" if show else "exec")
            except SyntaxError:
                code = compile_source(source, path)
            if (result := eval(code, self.variables)) is not None:
                self._print(repr(result))
        finally:
            self._usb.interrupt_character = -1
            self._processor.spend()  # a Ctrl-C that is still pending belongs to this script

    def _built_in(self, name: str) -> Any:
        if name not in self._modules:
            if name in _BORROWED:
                self._modules[name] = importlib.import_module(name)
            elif name == "asyncio":
                clock = self._modules["time"]
                self._modules[name] = make_asyncio(self._processor, clock, self._print_exception)
        return self._modules.get(name)

    def _print(self, *values: object, sep: str = " ", end: str = "\n", file: Any = None) -> None:
        (file or self._stdio).write(sep.join(map(str, values)) + end)

    def _input(self, prompt: str = "") -> str:
        self._print(prompt, end="")
        return str(self._stdio.readline()[:-1])

    def _print_exception(self, error: BaseException, file: Any = None) -> None:
        self._print(describe_exception(error), end="", file=file)

    def _make_gc(self) -> SimpleNamespace:
        # The heap is not modelled, so it always looks empty.
        return SimpleNamespace(
            collect=lambda: self._processor.spend(_COLLECTION_S),
            enable=lambda: None,
            disable=lambda: None,
            threshold=lambda amount=None: -1 if amount is None else None,
            mem_alloc=lambda: 0,
            mem_free=lambda: self._port.heap_bytes,
        )

    def _make_micropython(self) -> SimpleNamespace:
        def schedule(function: Callable[[Any], object], argument: object) -> None:
            if not self._machine.schedule(function, argument):
                raise RuntimeError("schedule queue full")

        return SimpleNamespace(
            schedule=schedule,
            const=_unchanged,
            native=_unchanged,
            viper=_unchanged,
            alloc_emergency_exception_buf=lambda size: None,
            kbd_intr=lambda character: setattr(self._usb, "interrupt_character", character),
        )

    def _make_os(self) -> SimpleNamespace:
        functions = {name: getattr(self.files, name) for name in FileSystem.OS_FUNCTIONS}
        uname = SimpleNamespace(
            sysname=self._port.platform, release=_RELEASE, machine=self._board.machine
        )
        return SimpleNamespace(**functions, sep="/", uname=lambda: uname)

    def _make_select(self) -> SimpleNamespace:
        return SimpleNamespace(
            poll=lambda: streams.Poll(self._processor, self._usb),
            POLLIN=streams.POLLIN,
            POLLOUT=streams.POLLOUT,
            POLLERR=streams.POLLERR,
            POLLHUP=streams.POLLHUP,
        )

    def _make_sys(self) -> SimpleNamespace:
        def exit(status: object = None) -> None:
            raise SystemExit(status)

        architecture = _ARCHITECTURE_CODES.get(self._board.architecture, 0)
        return SimpleNamespace(
            implementation=SimpleNamespace(
                name="micropython",
                version=_VERSION,
                _machine=self._board.machine,
                _mpy=MPY_VERSION[0] | MPY_VERSION[1] << 8 | architecture << 10,
            ),
            version=f"3.4.0; MicroPython v{_RELEASE} stand-in",
            platform=self._port.platform,
            byteorder="little",
            maxsize=2**31 - 1,
            modules=self.importer.modules,
            path=self.importer.path,
            stdin=self._stdio,
            stdout=self._stdio,
            stderr=self._stdio,
            exit=exit,
            print_exception=self._print_exception,
        )
