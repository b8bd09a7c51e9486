"""Rewrites modules on their way to mpy-cross, so that they take less of a board's heap.

Internal modules are merged (bundle.py), constants are put where they are used, and internal names
are shortened (names.py). What docs/api.md names stays as it is.
"""

import ast
from collections.abc import Mapping

from ninedof_tools.install.bundle import bundle
from ninedof_tools.install.names import (
    drop_unused_methods,
    fixed_names,
    is_private,
    shorten_arguments,
    shorten_names,
)
from ninedof_tools.install.sources import DRIVERS


def shrink(sources: Mapping[str, bytes]) -> dict[str, str]:
    """The new source of each module that remains. No other code may use their internal names."""
    trees = {module: _parse(source, module) for module, source in sources.items()}
    _copy_drivers(trees)
    _inline_imported_constants(trees)
    shorten_arguments(trees)
    fixed = fixed_names(trees)
    drop_unused_methods(trees, fixed)
    trees = bundle(trees)
    nodes = (node for tree in trees.values() for node in ast.walk(tree))
    # A constant that is imported must stay, and `const` hides one whose name has an underscore.
    fixed |= {node.name for node in nodes if isinstance(node, ast.alias) and node.name.isupper()}
    for tree in trees.values():
        _inline_own_constants(tree, fixed)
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


def _copy_drivers(trees: dict[str, ast.Module]) -> None:
    """Give a module that imports a driver an internal copy, which can shrink like the rest."""
    for statement in [each for tree in trees.values() for each in tree.body]:
        if isinstance(statement, ast.ImportFrom):
            driver = DRIVERS / f"{statement.module}.py"
            if driver.is_file():
                copy = f"ninedof/{statement.module}"
                trees[copy] = _parse(driver.read_bytes(), copy)
                statement.module = copy.replace("/", ".")


def _constants(tree: ast.Module) -> dict[str, tuple[ast.stmt, float]]:
    """Each constant that is a plain number: the statement that sets it, and its value."""
    found: dict[str, tuple[ast.stmt, float]] = {}
    for statement in tree.body:
        match statement:
            case ast.Assign([ast.Name(name)], ast.Constant(int(value) | float(value))):
                if name.isupper():
                    found[name] = statement, value
    return found


def _inline_imported_constants(trees: Mapping[str, ast.Module]) -> None:
    """A module that is imported only for such constants is then not loaded at all."""
    offered = {module.replace("/", "."): _constants(tree) for module, tree in trees.items()}
    for tree in trees.values():
        numbers = {}
        for statement in list(tree.body):
            if isinstance(statement, ast.ImportFrom) and statement.module in offered:
                constants = offered[statement.module]
                for alias in [each for each in statement.names if each.name in constants]:
                    _, numbers[alias.asname or alias.name] = constants[alias.name]
                    statement.names.remove(alias)
                if not statement.names:
                    tree.body.remove(statement)
        _Inliner(numbers).visit(tree)


def _inline_own_constants(tree: ast.Module, exported: set[str]) -> None:
    numbers = {}
    for name, (statement, value) in _constants(tree).items():
        if is_private(name) or name not in exported:
            numbers[name] = value
            tree.body.remove(statement)
    _Inliner(numbers).visit(tree)


class _Inliner(ast.NodeTransformer):
    def __init__(self, numbers: Mapping[str, float]) -> None:
        self._numbers = numbers

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return ast.Constant(self._numbers[node.id]) if node.id in self._numbers else node
