"""Gives internal names short ones that they can share, on the way to mpy-cross.

MicroPython keeps every name that it has ever loaded, at some 25 bytes each, in tables that grow
by kilobytes at a time.
"""

import array
import ast
import builtins
import gc
import json
import math
import re
import struct
import sys
import types
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import count

from ninedof_tools.install import sources
from ninedof_tools.install.bundle import PUBLIC

# Members of internal classes that users (`faults.counts`) or the benchmarks reach.
_REACHED = frozenset(("counts", "active", "summarize", "publish"))
# Whatever else board code may meet has its members' names from one of these, or from `boards`.
_FOREIGN = (
    *(builtins, gc, json, math, struct, sys, array.array, types.GeneratorType, Exception),
    *(bytearray, dict, float, int, list, memoryview, set, str, tuple),
)

_Trees = Mapping[str, ast.Module]


def is_private(name: str) -> bool:
    return name.startswith("_") and not name.startswith("__") and name != "_"


def shorten_arguments(trees: _Trees) -> None:
    """Number the arguments of internal functions, unless one is ever passed by name."""
    kept = {"self"} | _quoted_names(trees)
    for module, tree in trees.items():
        for function in _members(tree):
            if isinstance(function, ast.FunctionDef) and (
                _is_internal(module) or is_private(function.name)
            ):
                names = [each.arg for each in function.args.args if each.arg not in kept]
                new_names = {name: f"arg{index}" for index, name in enumerate(names)}
                # Default values and decorators belong to the scope outside.
                for part in [*function.args.args, *function.body]:
                    _rename(part, new_names, attributes=False)


def fixed_names(trees: _Trees) -> set[str]:
    """The names that other code may use. Call it before modules are merged.

    Classes that are not private keep theirs too, for the sake of messages.
    """
    fixed = {name for each in _FOREIGN for name in dir(each)} | _REACHED | _quoted_names(trees)
    for path in (*sources.BOARDS.rglob("*.py"), *sources.DRIVERS.glob("*.py")):
        fixed.update(name for name in _used_names(ast.parse(path.read_bytes())) if name[0] != "_")
    for module, tree in trees.items():
        if not _is_internal(module):
            fixed.update(name for name in _defined_names(tree) if not is_private(name))
        for node in ast.walk(tree):
            match node:
                case ast.ClassDef(name) if not is_private(name):
                    fixed.add(name)
                case ast.arg(name) if not _is_internal(module):
                    fixed.add(name)
                case ast.Import(aliases):
                    fixed.update(alias.name for alias in aliases)
                case ast.ImportFrom(source, aliases) if not str(source).startswith("ninedof"):
                    fixed.update(alias.name for alias in aliases)
        fixed.update(module.split("/"))
    return fixed


def shorten_names(trees: _Trees, fixed: set[str]) -> None:
    """Rename whatever these modules define and is not `fixed`, alike in all of them."""
    users: dict[str, set[str]] = defaultdict(set)
    for module, tree in trees.items():
        for name in _used_names(tree):
            users[name].add(module)
    defined = {name for tree in trees.values() for name in _defined_names(tree)}
    # Two names may become one if no module uses both. Those of one object always meet in the
    # module that defines its class, since the library has no inheritance across modules.
    taken: dict[int, set[str]] = defaultdict(set)
    short_names = {}
    for name in sorted(defined - fixed):
        if name != "_" and not name.startswith("__"):
            number = next(number for number in count() if not taken[number] & users[name])
            taken[number] |= users[name]
            short_names[name] = f"_{number}"
    for tree in trees.values():
        _rename(tree, short_names, attributes=True)


def _is_internal(module: str) -> bool:
    return module.startswith("ninedof/") and module not in PUBLIC and "__init__" not in module


def _members(tree: ast.Module) -> list[ast.stmt]:
    """The statements of a module and of its classes."""
    classes = (each for each in tree.body if isinstance(each, ast.ClassDef))
    return tree.body + [member for each in classes for member in each.body]


def _defined_names(tree: ast.Module) -> Iterator[str]:
    """Functions, globals and attributes. The name of a local variable is never loaded."""
    for member in _members(tree):
        if isinstance(member, ast.FunctionDef | ast.ClassDef):
            yield member.name
        elif isinstance(member, ast.Assign | ast.AnnAssign):
            for node in ast.walk(member):
                if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                    yield node.id
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield node.attr


def _used_names(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        match node:
            case ast.Name(name) | ast.Attribute(_, name) | ast.FunctionDef(name) | ast.alias(name):
                yield name
            case ast.ClassDef(name) | ast.arg(name):
                yield name


def _quoted_names(trees: _Trees) -> set[str]:
    """What is passed by name, or stands alone in a string and so may be given to `getattr`."""
    names = set()
    for tree in trees.values():
        for node in ast.walk(tree):
            match node:
                case ast.keyword(str(name)) | ast.Constant(str(name)) if re.fullmatch(
                    r"\w+", name
                ):
                    names.add(name)
    return names


def _rename(root: ast.AST, new_names: Mapping[str, str], attributes: bool) -> None:
    for node in ast.walk(root):
        match node:
            case ast.Name(name):
                node.id = new_names.get(name, name)
            case ast.arg(name):
                node.arg = new_names.get(name, name)
            case ast.Attribute(_, name) if attributes:
                node.attr = new_names.get(name, name)
            case ast.FunctionDef(name) | ast.alias(name) | ast.ExceptHandler(_, str(name)):
                if attributes or not isinstance(node, ast.alias):
                    node.name = new_names.get(name, name)
                if isinstance(node, ast.alias) and node.asname:
                    node.asname = new_names.get(node.asname, node.asname)
            case ast.ClassDef(name):
                node.name = new_names.get(name, name)
            case ast.Global(names) | ast.Nonlocal(names):
                node.names = [new_names.get(name, name) for name in names]
