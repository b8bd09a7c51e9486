"""Rewrites modules on their way to mpy-cross, so that they take less of a board's heap.

MicroPython keeps every name that it has ever loaded. So internal modules are merged, constants
are put where they are used, and private variables, attributes and arguments share a few short
names. Functions keep theirs, for the sake of tracebacks.
"""

import ast
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import count

from ninedof_tools.install.bundle import PUBLIC, bundle


def shrink(sources: Mapping[str, bytes]) -> dict[str, str]:
    """The new source of each module that remains. No other code may use their private names."""
    trees = {module: ast.parse(source, module) for module, source in sources.items()}
    _shorten_arguments(trees)
    exported = {module: _assigned_names(tree) for module, tree in trees.items()}
    trees = bundle(trees)
    imported = {node.name for node in _nodes(trees) if isinstance(node, ast.alias)}
    for module, tree in trees.items():
        _Inliner(tree, exported[module] | imported).visit(tree)
    short_names = _choose_names(trees)
    for tree in trees.values():
        for node in ast.walk(tree):
            if isinstance(node, ast.Name):
                node.id = short_names.get(node.id, node.id)
            elif isinstance(node, ast.Attribute):
                node.attr = short_names.get(node.attr, node.attr)
    return {module: ast.unparse(tree) for module, tree in trees.items()}


def _is_private(name: str) -> bool:
    return name.startswith("_") and not name.startswith("__") and name != "_"


def _assigned_names(tree: ast.Module) -> set[str]:
    names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
    return {node.id for node in names if isinstance(node.ctx, ast.Store)}


def _nodes(trees: Mapping[str, ast.Module]) -> Iterator[ast.AST]:
    return (node for tree in trees.values() for node in ast.walk(tree))


def _shorten_arguments(trees: Mapping[str, ast.Module]) -> None:
    """Number the arguments of the library's internal functions, unless one is passed by name."""
    kept = {"self"}
    for node in _nodes(trees):
        match node:
            case ast.keyword(str(name)) | ast.Constant(str(name)):
                kept.add(name)
    for module, tree in trees.items():
        is_internal = module.startswith("ninedof/") and module not in PUBLIC
        classes = (each for each in tree.body if isinstance(each, ast.ClassDef))
        for function in tree.body + [member for each in classes for member in each.body]:
            if isinstance(function, ast.FunctionDef) and (
                is_internal or _is_private(function.name)
            ):
                names = [each.arg for each in function.args.args if each.arg not in kept]
                _rename(function, {name: f"arg{index}" for index, name in enumerate(names)})


def _rename(function: ast.FunctionDef, new_names: Mapping[str, str]) -> None:
    # Default values and decorators belong to the scope outside.
    for node in [*function.args.args, *(n for each in function.body for n in ast.walk(each))]:
        if isinstance(node, ast.Name):
            node.id = new_names.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = new_names.get(node.arg, node.arg)


def _choose_names(trees: Mapping[str, ast.Module]) -> dict[str, str]:
    users: dict[str, set[str]] = defaultdict(set)
    assigned, kept = set(), set()
    for module, tree in trees.items():
        for node in ast.walk(tree):
            match node:
                case ast.Name(name, context) | ast.Attribute(_, name, context):
                    users[name].add(module)
                    if isinstance(context, ast.Store):
                        assigned.add(name)
                case ast.FunctionDef(name) | ast.ClassDef(name) | ast.alias(name) | ast.arg(name):
                    kept.add(name)
    # Two names may become one if no module uses both.
    taken: dict[int, set[str]] = defaultdict(set)
    short_names = {}
    for name in sorted(filter(_is_private, assigned - kept)):
        number = next(number for number in count() if not taken[number] & users[name])
        taken[number] |= users[name]
        short_names[name] = f"_{number}"
    return short_names


class _Inliner(ast.NodeTransformer):
    """Replaces each constant that is a plain number with that number, unless it is exported."""

    def __init__(self, tree: ast.Module, exported: set[str]) -> None:
        self._numbers: dict[str, float] = {}
        for statement in list(tree.body):
            match statement:
                case ast.Assign([ast.Name(name)], ast.Constant(int(value) | float(value))):
                    if name.isupper() and (_is_private(name) or name not in exported):
                        self._numbers[name] = value
                        tree.body.remove(statement)

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return ast.Constant(self._numbers[node.id]) if node.id in self._numbers else node
