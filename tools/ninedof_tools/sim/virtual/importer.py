"""A board's own modules and `import`, which leave the host's `sys.modules` alone."""

import __future__

import builtins
import functools
import posixpath
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from ninedof_tools.install import sources
from ninedof_tools.sim.virtual.files import FileSystem
from ninedof_tools.sim.virtual.processor import Processor

_IMPORT_S = 0.005
_ALIASED = (
    "array",
    "asyncio",
    "binascii",
    "errno",
    "io",
    "json",
    "os",
    "select",
    "struct",
    "time",
)
_ALIASES = {f"u{name}": name for name in _ALIASED}


@functools.lru_cache(maxsize=256)
def compile_source(source: bytes | str, path: str, mode: str = "exec") -> CodeType:
    """Compile as MicroPython does, which never evaluates annotations."""
    code: CodeType = compile(source, path, mode, __future__.annotations.compiler_flag, True)
    return code


class Importer:
    """Looks among the built-in modules, then the board's .py files, then the project's source.

    The source stands for the compiled files that `ninedof flash` installs.
    """

    def __init__(
        self,
        processor: Processor,
        files: FileSystem,
        board_name: str,
        built_in: Callable[[str], Any],
        extra_builtins: Mapping[str, Any],
    ) -> None:
        self.modules: dict[str, Any] = {}
        self._library_folder = posixpath.join(files.getcwd(), "lib")
        self.path = ["", ".frozen", self._library_folder]
        self._processor = processor
        self._files = files
        self._built_in = built_in
        self._builtins = vars(builtins) | dict(extra_builtins) | {"__import__": self._import}
        self._installed = {
            "ninedof": sources.LIBRARY,
            "ninedof_ports": sources.BOARDS / "ninedof_ports",
            "ninedof_board": sources.BOARDS / board_name,
        }

    def new_module(self, name: str) -> ModuleType:
        module = ModuleType(name)
        vars(module)["__builtins__"] = self._builtins
        return module

    def load(self, name: str) -> Any:
        """The module with this full name."""
        module = self.modules.get(name) or self._built_in(_ALIASES.get(name, name))
        if module is not None:
            return module
        package_name, _, last = name.rpartition(".")
        package = self.load(package_name) if package_name else None
        if name in self.modules:  # its package has just imported it
            return self.modules[name]
        source, path = self._find(name)
        self._processor.spend(_IMPORT_S)
        module = self.modules[name] = self.new_module(name)
        module.__file__ = path
        module.__package__ = name if path.endswith("__init__.py") else package_name
        try:
            exec(compile_source(source, path), vars(module))
        except BaseException:
            self.modules.pop(name, None)
            raise
        if package:
            setattr(package, last, module)
        return module

    def _find(self, name: str) -> tuple[bytes, str]:
        for folder in self.path:
            for ending in ("/__init__.py", ".py"):
                path = posixpath.join(folder, name.replace(".", "/") + ending)
                if (source := self._files.content(path)) is not None:
                    return source, path
        first, *rest = name.split(".")
        stem = Path(self._installed.get(first, sources.DRIVERS / first), *rest)
        is_installed = self._files.holds_library and self._library_folder in self.path
        for file in (stem / "__init__.py", stem.with_suffix(".py")):
            if is_installed and file.is_file() and file.name != "hints.py":
                return file.read_bytes(), str(file)
        raise ImportError(f"no module named '{name}'", name=name)

    def _import(
        self,
        name: str,
        namespace: Mapping[str, Any] | None = None,
        _locals: object = None,
        wanted: Sequence[str] | None = (),
        level: int = 0,
    ) -> Any:
        if level and namespace:
            package = namespace["__package__"].rsplit(".", level - 1)[0]
            name = f"{package}.{name}" if name else package
        module = self.load(name)
        if not wanted:
            return self.load(name.partition(".")[0])
        for each in wanted:
            if each != "*" and not hasattr(module, each):
                # Left to itself, CPython would go on to look in the host's sys.modules.
                if getattr(module, "__package__", None) != name:
                    raise ImportError(f"can't import name {each}")
                self.load(f"{name}.{each}")
        return module
