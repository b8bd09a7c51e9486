"""Names, counts and reports faults, without flooding the stream."""

if False:
    from collections.abc import Callable


class Faults:
    """`counts` holds how often each fault began, and `active` the text of those that last."""

    def __init__(self, report: "Callable[[str], object]") -> None:
        self.counts: "dict[str, int]" = {}
        self.active: "dict[str, str]" = {}
        self.report = report
        self._spoken: "list[str]" = []

    def event(self, name: str, text: str) -> None:
        """A fault that is over at once."""
        self.counts[name] = self.counts.get(name, 0) + 1
        self._speak(name, text)

    def begin(self, name: str, text: str) -> None:
        """A fault that lasts until `end`."""
        if name not in self.active:
            self.event(name, text)
        self.active[name] = text

    def end(self, name: str) -> None:
        if self.active.pop(name, None):
            self.report("recovered " + name)

    def remind(self) -> None:
        """Repeat the lasting faults for a host that came late. Each speaks once between calls."""
        self._spoken.clear()
        for name, text in self.active.items():
            self._speak(name, text)

    def _speak(self, name: str, text: str) -> None:
        if name not in self._spoken:
            self._spoken.append(name)
            self.report("fault %s: %s" % (name, text))
