import re
import sys
from types import ModuleType

import pytest

from ninedof_tools.install import sources
from ninedof_tools.install.build import library_files
from ninedof_tools.install.bundle import PUBLIC
from ninedof_tools.install.shrink import shrink

SOURCES = {
    "maker": b"""
_SCALE = 2.5
class Thing:
    def __init__(self):
        self._shared, self._private = 1, 10
    def _total(self):
        return _SCALE * (self._shared + self._private)
""",
    "user": b"""
_SCALE = 7
def use(thing, _=0):
    _local = _SCALE
    thing._shared += _local
    return thing._total()
""",
}


def test_shrunk_modules_still_work_together():
    texts = shrink(SOURCES)
    names = {}
    for text in texts.values():
        assert "_shared" not in text
        assert "_SCALE" not in text
        exec(text, names)
    assert names["use"](names["Thing"]()) == 2.5 * (1 + 7 + 10)


LIBRARY = {
    "ninedof/ahrs": b"""
from ninedof.left import LIMIT, twice as doubled
from ninedof.right import half
_SCALE = (100,)
def run(value):
    return doubled(value) + half(divisor=2, amount=value) + LIMIT + _SCALE[0]
def rarely():
    from ninedof.rare import answer
    return answer()
""",
    "ninedof/left": b"""
from ninedof.base import same
from ninedof.shared import ONE
LIMIT = 7
_SCALE = (2,)
def twice(number):
    return same(sum(number for _ in range(_SCALE[0]))) * ONE
""",
    "ninedof/right": b"""
from ninedof.base import same
def half(amount, divisor):
    return same(amount) / divisor
""",
    "ninedof/base": b"def same(number): return number",
    "ninedof/shared": b"ONE = len([0])",
    "ninedof/rare": b"from ninedof.shared import ONE\ndef answer(): return 41 + ONE",
}


def test_a_module_with_one_user_is_merged_and_works_as_before(monkeypatch):
    texts = shrink(LIBRARY)
    assert texts.keys() == {"ninedof/ahrs", "ninedof/shared", "ninedof/rare"}
    for path in ("ninedof/shared", "ninedof/rare", "ninedof/ahrs"):
        module = ModuleType(path.replace("/", "."))
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(texts[path], vars(module))
    assert module.run(value=10) == 20 + 5 + 7 + 100
    assert module.rarely() == 42


@pytest.mark.parametrize("name", ["run", "max"])
def test_names_that_would_clash_are_refused(name):
    clashing = LIBRARY | {"ninedof/base": LIBRARY["ninedof/base"] + f"\n{name} = ()".encode()}
    with pytest.raises(SyntaxError, match=f"ninedof/base/{name}.* clash"):
        shrink(clashing)


def test_every_module_that_the_docs_or_the_examples_import_is_built():
    root = sources.MAIN.parents[1]
    pages = [
        sources.MAIN,
        *root.glob("*.md"),
        *root.glob("docs/*.md"),
        *root.glob("examples/*/*.py"),
    ]
    named = {
        name
        for page in pages
        for name in re.findall(r"from (ninedof\.\S+) import", page.read_text())
    }
    assert "ninedof.device.sensor" in named
    assert {name.replace(".", "/") for name in named} <= PUBLIC
    assert {f"lib/{path}.mpy" for path in PUBLIC} <= library_files("armv6m").keys()
