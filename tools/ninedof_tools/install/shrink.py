"""Rewrites modules on their way to mpy-cross, so that they take less of a board's heap.

MicroPython keeps every name that it has ever loaded. So private constants are put where they are
used, and private variables and attributes share a few short names. Functions keep theirs, for
the sake of tracebacks.
"""

import ast
from collections import defaultdict
from collections.abc import Mapping
from itertools import count


def shrink(sources: Mapping[str, bytes]) -> dict[str, str]:
    """The new source of each module. No other code may use these modules' private names."""
    trees = {module: ast.parse(source, module) for module, source in sources.items()}
    for tree in trees.values():
        _Inliner(tree).visit(tree)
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
    """Replaces each private constant that is a plain number with that number."""

    def __init__(self, tree: ast.Module) -> None:
        self._numbers: dict[str, float] = {}
        for statement in list(tree.body):
            match statement:
                case ast.Assign([ast.Name(name)], ast.Constant(int(value) | float(value))):
                    if _is_private(name) and name.isupper():
                        self._numbers[name] = value
                        tree.body.remove(statement)

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return ast.Constant(self._numbers[node.id]) if node.id in self._numbers else node
