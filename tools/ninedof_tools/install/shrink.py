"""Rewrites modules on their way to mpy-cross, so that they take less of a board's heap.

Internal modules are merged (bundle.py), constants are put where they are used, and internal names
are shortened (names.py). What docs/api.md names stays as it is.
"""

import ast
from collections.abc import Mapping

from ninedof_tools.install.bundle import bundle
from ninedof_tools.install.names import fixed_names, is_private, shorten_arguments, shorten_names


def shrink(sources: Mapping[str, bytes]) -> dict[str, str]:
    """The new source of each module that remains. No other code may use their internal names."""
    trees = {module: _parse(source, module) for module, source in sources.items()}
    shorten_arguments(trees)
    fixed = fixed_names(trees)
    trees = bundle(trees)
    nodes = (node for tree in trees.values() for node in ast.walk(tree))
    # A constant that is imported must stay, and `const` hides one whose name has an underscore.
    fixed |= {node.name for node in nodes if isinstance(node, ast.alias) and node.name.isupper()}
    for tree in trees.values():
        _Inliner(tree, fixed).visit(tree)
    shorten_names(trees, fixed)
    return {module: ast.unparse(tree) for module, tree in trees.items()}


def _parse(source: bytes, module: str) -> ast.Module:
    """Without the imports that only the type checker follows."""
    tree = ast.parse(source, module)
    tree.body = [
        each
        for each in tree.body
        if not (isinstance(each, ast.If) and ast.unparse(each.test) == "False")
    ]
    return tree


class _Inliner(ast.NodeTransformer):
    """Replaces each constant that is a plain number with that number, unless it is exported."""

    def __init__(self, tree: ast.Module, exported: set[str]) -> None:
        self._numbers: dict[str, float] = {}
        for statement in list(tree.body):
            match statement:
                case ast.Assign([ast.Name(name)], ast.Constant(int(value) | float(value))):
                    if name.isupper() and (is_private(name) or name not in exported):
                        self._numbers[name] = value
                        tree.body.remove(statement)

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return ast.Constant(self._numbers[node.id]) if node.id in self._numbers else node
