"""Merges internal modules into the one module that uses them, on their way to mpy-cross.

Each module that MicroPython loads costs some 500 bytes of heap beyond its code, for its names and
tables. Merging lets the source keep one small file for each job, and still fit a pyboard.
"""

import ast
import builtins
from collections import defaultdict
from collections.abc import Iterator, Mapping

# What docs/api.md and main.py name, or hand to the user. These are never merged away.
PUBLIC = frozenset(
    f"ninedof/{path}"
    for path in (
        *("ahrs", "calibration/model", "device/sensor", "device/streamer"),
        *("fusion/an5023", "fusion/angles", "fusion/block", "fusion/compass"),
        *("fusion/flags", "fusion/frames", "fusion/kalman", "fusion/quaternion"),
        "settings/values",
    )
)


def bundle(trees: Mapping[str, ast.Module]) -> dict[str, ast.Module]:
    """The modules that remain, by their paths without a suffix. `trees` are used up.

    A module is merged if it is not public, and only one remaining module imports it, always by
    `from module import names` outside any function. So what is loaded on demand stays so.
    """
    hosts = _choose_hosts(trees)
    return {
        module: ast.Module(_merged(module, trees, hosts), [])
        for module in trees
        if hosts[module] == module
    }


def _path(statement: ast.AST) -> str:
    """Of the module that a `from` statement imports from; empty for any other."""
    if not isinstance(statement, ast.ImportFrom):
        return ""
    return (statement.module or "").replace(".", "/")


def _choose_hosts(trees: Mapping[str, ast.Module]) -> dict[str, str]:
    importers: dict[str, set[str]] = defaultdict(set)
    kept = set(PUBLIC)
    for module, tree in trees.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                kept.update(alias.name.replace(".", "/") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                kept.update(f"{_path(node)}/{alias.name}" for alias in node.names)
                importers[_path(node)].add(module)
                if node not in tree.body:
                    kept.add(_path(node))

    def host(module: str) -> str:
        hosts = set() if module in kept else {host(each) for each in importers[module]}
        return hosts.pop() if len(hosts) == 1 else module

    return {module: host(module) for module in trees}


def _merged(
    host: str, trees: Mapping[str, ast.Module], hosts: Mapping[str, str]
) -> list[ast.stmt]:
    """The host's statements, with each merged module in the place of its first import."""
    origins: dict[str, str] = {}
    included = {host}

    def statements(module: str) -> Iterator[ast.stmt]:
        if module != host:
            _set_apart(trees[module], f"_{len(included)}")
        for statement in trees[module].body:
            source = _path(statement)
            if source != host and hosts.get(source) == host:
                assert isinstance(statement, ast.ImportFrom)
                if source not in included:
                    included.add(source)
                    yield from statements(source)
                for alias in statement.names:
                    if alias.asname:
                        claim(alias.asname, f"{source}/{alias.name}")
                        yield ast.parse(f"{alias.asname} = {alias.name}").body[0]
            else:
                for name, origin in _bound_names(statement, module):
                    claim(name, origin)
                yield statement

    def claim(name: str, origin: str) -> None:
        if origins.setdefault(name, origin) != origin:
            raise SyntaxError(
                f"{origins[name]} and {origin} clash when merged; rename one", (host, 1, 0, "")
            )

    origins.update((name, "builtins") for name in dir(builtins))
    return list(statements(host))


def _bound_names(statement: ast.stmt, module: str) -> Iterator[tuple[str, str]]:
    """Each global name that a statement binds, and what it stands for."""
    match statement:
        case ast.Import(aliases) | ast.ImportFrom(_, aliases):
            for alias in aliases:
                yield alias.asname or alias.name, f"{_path(statement)}/{alias.name}"
        case ast.FunctionDef(name) | ast.ClassDef(name):
            yield name, f"{module}/{name}"
        case ast.Assign() | ast.AnnAssign():
            for node in ast.walk(statement):
                if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                    yield node.id, f"{module}/{node.id}"


def _set_apart(tree: ast.Module, suffix: str) -> None:
    """Give a module's private globals names that no other module has."""
    private: set[str] = set()
    for statement in tree.body:
        if not isinstance(statement, ast.Import | ast.ImportFrom):
            private.update(name for name, _ in _bound_names(statement, "") if name[0] == "_")
        if isinstance(statement, ast.FunctionDef | ast.ClassDef) and statement.name in private:
            statement.name += suffix
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and node.id in private:
            node.id += suffix
