"""An installation is cut off at every step, and the board has the old files or the new."""

import itertools

import pytest

from host_tests.tools.install.direct_repl import CutOff, DirectRepl
from ninedof_tools.errors import NinedofError
from ninedof_tools.install import sources
from ninedof_tools.install.build import build_files
from ninedof_tools.install.flash import Installer
from ninedof_tools.sim.emulator import EmulatedBoard
from ninedof_tools.sim.virtual import VirtualBoard
from ninedof_tools.sim.virtual.fat import FACTORY_FILES

OLD = {
    "lib/ninedof/a.mpy": b"a" * 3000,
    "lib/ninedof/gone/b.mpy": b"b",
    "lib/driver.mpy": b"d",
    "driver.py": b"rival = 1",
    "notes.txt": b"mine",
}
LIBRARY = {
    "lib/ninedof/a.mpy": b"A" * 4000,
    "lib/ninedof/added/c.mpy": b"C",
    "lib/driver.mpy": b"D",
}
NEW = LIBRARY | {"driver.py.bak": b"rival = 1", "notes.txt": b"mine"}
MINE, OURS = b"started = 'mine'", b"started = 'ours'"


def install(board, files, lose_at=-1):
    root = "/flash" if board.name == "pyboard" else ""
    board.disk.erase_s = 0.02  # a swap still outlasts the wait for the Ctrl-C
    try:
        Installer(DirectRepl(board, lose_at), root, len).install(files, abs)
    except CutOff:
        board.read()
        return False
    return True


def after_a_boot(board):
    board.power_cycle()
    board.run(2)
    board.read()
    files = board.files()
    return {path: data for path, data in files.items() if not path.startswith("ninedof.new/")}


@pytest.mark.parametrize(
    ("old_main", "main", "new_main"),
    [
        ({"main.py": MINE}, {"main.py": OURS}, {"main.py": OURS, "main.py.bak": MINE}),
        ({"main.py": MINE}, {}, {"main.py": MINE}),
        ({"main.py": OURS}, {"main.py": OURS}, {"main.py": OURS}),
        ({}, {"main.py": OURS}, {"main.py": OURS}),
        ({}, {}, {}),
    ],
)
def test_a_power_cut_at_any_step_leaves_a_pico_whole(old_main, main, new_main):
    outcomes = []
    for step in itertools.count():
        board = VirtualBoard(main=None, files=OLD | old_main)
        board.disk.cut_power_after(step)
        if install(board, LIBRARY | main):
            break
        outcomes.append([OLD | old_main, NEW | new_main].index(after_a_boot(board)))
        assert ("started" in board.variables) == ("main.py" in board.files())
        assert install(board, LIBRARY | main)
        assert board.files() == NEW | new_main
    assert board.files() == NEW | new_main
    assert board.disk.folders == {"", "lib", "lib/ninedof", "lib/ninedof/added"}
    assert outcomes == sorted(outcomes)
    assert set(outcomes) == {0, 1}


@pytest.mark.parametrize("filler_bytes", [0, 80_000], ids=["by disk", "by heap"])
def test_losing_the_host_at_any_step_leaves_a_pyboard_whole(filler_bytes):
    kept = {"filler": bytes(filler_bytes), "main.py": MINE}
    outcomes = []
    for call in itertools.count(1):
        board = VirtualBoard(name="pyboard", main=None, files=OLD | kept)
        if install(board, LIBRARY, lose_at=call):
            break
        outcomes.append([OLD | kept, NEW | kept].index(after_a_boot(board)))
    assert board.files() == NEW | kept
    assert outcomes == sorted(outcomes)
    assert set(outcomes) == {0, 1}


def test_the_firmware_replaces_a_release_that_fills_a_pyboard():
    # As 0.1.0 did: 52 files in 72 KB of clusters.
    old = {f"lib/ninedof/device/module_{n}.mpy": bytes(1500 if n else 100) for n in range(48)}
    old["main.py"] = sources.MAIN.read_bytes()
    board = VirtualBoard(name="pyboard", main=None, files=FACTORY_FILES | old)
    files = build_files("pyboard")
    assert install(board, files)
    assert board.files() == FACTORY_FILES | files
    assert board.disk.capacity_bytes - board.disk.used_bytes() > 3 * 1536  # for saves


def test_an_installation_that_would_leave_no_room_to_save_is_refused():
    board = VirtualBoard(name="pyboard", main=None, files=OLD | {"filler": bytes(86_000)})
    with pytest.raises(NinedofError, match=r"nothing was changed: remove \d+ bytes"):
        install(board, LIBRARY)
    assert board.disk.erases == 0


@pytest.mark.emulator
def test_real_littlefs_finishes_a_swap_after_a_power_cut_in_mid_rename():
    new = {f"lib/ninedof/{number}.mpy": b"new %d" % number for number in range(6)}
    old = dict.fromkeys(new, b"old") | {"main.py": MINE}
    board = EmulatedBoard(files=old)

    class UntilTheSwap(DirectRepl):
        def run(self, source):
            if "exec(s)" in source:
                board.write(source.encode() + b"\x04")
                raise CutOff
            return super().run(source)

    with pytest.raises(CutOff):
        Installer(UntilTheSwap(board), "", len).install(new, abs)
    third = list(new)[2]
    while board.files()[third] != new[third]:  # it has its new name, and still its old one
        board.run(0.0005)
        assert board.time_s < 10
    board.power_cycle()
    board.run(2)
    assert board.files() == old | new
    assert board.execute("print(started)") == "mine\n"
