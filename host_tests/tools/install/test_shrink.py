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
