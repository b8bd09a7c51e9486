"""Gives internal names short ones that they can share, on the way to mpy-cross.

MicroPython keeps every name that it has ever loaded, at some 25 bytes each, in tables that grow
by kilobytes at a time. This relies on there being no inheritance among the library's classes.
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

# What is internal, but is reached by users, shown to them, or timed by the benchmarks.
_REACHED = frozenset(
    ("counts", "active", "FXOS8700", "FXAS21002", "MagnetometerCalibrator")
) | frozenset(("Sampler", "summarize", "Tracker", "publish", "Output"))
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
        for function in tree.body + [each for owner in _classes(tree) for each in owner.body]:
            if isinstance(function, ast.FunctionDef) and (
                _is_internal(module) or is_private(function.name)
            ):
                names = [each.arg for each in function.args.args if each.arg not in kept]
                new_names = {name: f"arg{index}" for index, name in enumerate(names)}
                # Default values and decorators belong to the scope outside.
                for part in [*function.args.args, *function.body]:
                    _rename_variables(part, new_names)


def fixed_names(trees: _Trees) -> set[str]:
    """The names that other code may use. Call it before modules are merged."""
    fixed = {name for each in _FOREIGN for name in dir(each)} | _REACHED | _quoted_names(trees)
    for path in sources.BOARDS.rglob("*.py"):
        board = ast.parse(path.read_bytes())
        fixed.update(name for owner in _classes(board) for name in _members(owner))
        fixed.update(_attributes(board))
    for module, tree in trees.items():
        fixed.update(module.split("/"))
        if not _is_internal(module):
            members = (name for owner in _classes(tree) for name in _members(owner))
            fixed.update(each for each in (*_bound(tree.body), *members) if not is_private(each))
        for node in ast.walk(tree):
            match node:
                case ast.arg(name) if not _is_internal(module):
                    fixed.add(name)
                case ast.Import(aliases):
                    fixed.update(alias.name for alias in aliases)
                case ast.ImportFrom(source, aliases) if not str(source).startswith("ninedof"):
                    fixed.update(alias.name for alias in aliases)
    return fixed


def drop_unused_methods(trees: _Trees, fixed: set[str]) -> None:
    """Of internal classes, such as the drivers that the firmware has its own copy of."""
    used = fixed | {name for tree in trees.values() for name in _attributes(tree)}
    for owner in (each for tree in trees.values() for each in _classes(tree)):
        owner.body = [
            each
            for each in owner.body
            if not isinstance(each, ast.FunctionDef) or each.name in used or each.name[:2] == "__"
        ]


def shorten_names(trees: _Trees, fixed: set[str]) -> None:
    """Rename whatever these modules define and is not `fixed`, alike in all of them."""
    variables = {module: _variables(tree) for module, tree in trees.items()}
    # Two names may become one unless they are in the same module's globals, or the same class.
    scopes: dict[str, set[object]] = defaultdict(set)
    for module, tree in trees.items():
        for name in variables[module]:
            scopes[name].add(module)
        for owner in _classes(tree):
            for name in _members(owner):
                scopes[name].add(owner)
    taken: dict[int, set[object]] = defaultdict(set)
    short_names = {}
    for name in sorted(scopes.keys() - fixed):
        if name != "_" and not name.startswith("__"):
            number = next(number for number in count() if not taken[number] & scopes[name])
            taken[number] |= scopes[name]
            short_names[name] = f"_{number}"
    for module, tree in trees.items():
        own = {name: short_names[name] for name in variables[module] & short_names.keys()}
        _rename_variables(tree, own)
        _rename_members(tree, short_names)


def _is_internal(module: str) -> bool:
    return module.startswith("ninedof/") and module not in PUBLIC and "__init__" not in module


def _classes(tree: ast.Module) -> list[ast.ClassDef]:
    return [each for each in tree.body if isinstance(each, ast.ClassDef)]


def _targets(statement: ast.stmt) -> list[ast.Name]:
    if not isinstance(statement, ast.Assign | ast.AnnAssign):
        return []
    names = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
    return [node for node in names if isinstance(node.ctx, ast.Store)]


def _bound(body: list[ast.stmt]) -> Iterator[str]:
    """What these statements define."""
    for statement in body:
        if isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield statement.name
        yield from (target.id for target in _targets(statement))


def _members(owner: ast.ClassDef) -> Iterator[str]:
    yield from _bound(owner.body)
    for node in ast.walk(owner):
        match node:
            case ast.Attribute(ast.Name("self"), name):
                yield name


def _variables(tree: ast.Module) -> set[str]:
    """A module's globals, and all that it imports. The name of a local is never loaded."""
    aliases = (node for node in ast.walk(tree) if isinstance(node, ast.alias))
    return {*_bound(tree.body), *(alias.name for alias in aliases)}


def _attributes(tree: ast.Module) -> set[str]:
    return {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}


def _quoted_names(trees: _Trees) -> set[str]:
    """What is passed by name, or stands alone in a string and so may be given to `getattr`."""
    names = set()
    for tree in trees.values():
        for node in ast.walk(tree):
            match node:
                case ast.keyword(str(name)) | ast.Constant(str(name)):
                    names.add(name)
    return {name for name in names if re.fullmatch(r"\w+", name)}


def _rename_variables(root: ast.AST, new_names: Mapping[str, str]) -> None:
    for node in ast.walk(root):
        match node:
            case ast.Name(name):
                node.id = new_names.get(name, name)
            case ast.arg(name):
                node.arg = new_names.get(name, name)
            case ast.FunctionDef(name) | ast.AsyncFunctionDef(name) | ast.ClassDef(name):
                node.name = new_names.get(name, name)
            case ast.alias(name) | ast.ExceptHandler(_, str(name)):
                node.name = new_names.get(name, name)
            case ast.Global(names) | ast.Nonlocal(names):
                node.names = [new_names.get(name, name) for name in names]


def _rename_members(tree: ast.Module, new_names: Mapping[str, str]) -> None:
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            node.attr = new_names.get(node.attr, node.attr)
    for statement in (each for owner in _classes(tree) for each in owner.body):
        if isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef):
            statement.name = new_names.get(statement.name, statement.name)
        for target in _targets(statement):
            target.id = new_names.get(target.id, target.id)
