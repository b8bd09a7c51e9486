"""Borrows the board's `fields` setting, so that the user neither saves nor sees the change."""

from collections.abc import Collection

from ninedof_tools.connection.changes import set_setting
from ninedof_tools.connection.monitor import Monitor


class FieldLoan:
    """Its methods raise NinedofError if the board refuses or has gone."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._own: set[str] = set()
        # What we have made of the setting: either of two, while a change is unanswered.
        self._ours: list[set[str]] = []

    @property
    def is_open(self) -> bool:
        """Whether the setting may differ from the user's, which the board counts as unsaved."""
        return any(fields != self._own for fields in self._ours)

    def hold(self, wanted: Collection[str]) -> None:
        """Have the board send these fields beside the user's own, and no others."""
        client = self._monitor.client
        present = set(client.settings.get("fields", ()))
        if present not in self._ours:  # the first time, or the board has restarted
            self._own = present
        fields = self._own | set(wanted)
        if fields != present:
            self._ours = [present, fields]
            set_setting(client, "fields", sorted(fields))
        self._ours = [fields]

    def give_back(self) -> None:
        if self.is_open:
            # After a command that Ctrl-C cut short, any other reads the settings again.
            self._monitor.command("ping 0")
            self.hold(())
