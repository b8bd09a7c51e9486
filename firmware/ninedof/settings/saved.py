"""What the next boot will find, and the saves that change it."""

if False:
    from collections.abc import Callable, Iterator

    from ninedof.calibration.model import Calibration
    from ninedof.hints import Board
    from ninedof.settings.values import Settings


class Saved:
    """The `settings` and `calibration` stored under `name`. `on_fault` takes a name and a text."""

    def __init__(self, board: "Board", name: str, on_fault: "Callable[[str, str], None]") -> None:
        from ninedof.settings import files

        self.saves = 0
        self._board = board
        self._names = files.slot_names(name)
        self._on_fault = on_fault
        self._damaged: "list[str]" = []
        self._slot, newest = files.load(board, self._names, on_fault, self._damaged)
        self._generation = newest.generation
        self.settings = newest.settings
        self.calibration = newest.calibration
        # Renaming is a write too. Where it has to wait, the next save does it.
        if self.settings.allows_unasked_writes(board.saves_safely):
            files.set_aside(board, self._damaged)

    def differs_from(self, settings: "Settings", calibration: "Calibration") -> bool:
        return (
            settings.to_dict() != self.settings.to_dict()
            or calibration.to_dict() != self.calibration.to_dict()
        )

    def save_steps(self, settings: "Settings", calibration: "Calibration") -> "Iterator[None]":
        """Replace the older file, yielding wherever the loop should get a turn.

        May raise OSError.
        """
        from ninedof.settings import files

        yield
        slot = 1 - self._slot
        content = files.Content(self._generation + 1, settings, calibration)
        try:
            files.set_aside(self._board, self._damaged)
            yield from files.write_steps(self._board, self._names[slot], content)
        except OSError as error:
            self._on_fault("storage_failed", str(error))
            raise
        self._slot = slot
        self._generation += 1
        self.settings = settings
        self.calibration = calibration
        self.saves += 1
