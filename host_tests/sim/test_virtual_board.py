"""The virtual board's pyboard flash, timers and scheduler, against what MicroPython's do."""

import pytest

from ninedof_tools.sim.board import ExecutionError
from ninedof_tools.sim.virtual import VirtualBoard
from ninedof_tools.sim.virtual.fat import FACTORY_FILES

SAVE = """import os
with open('draft', 'wb') as file: file.write(bytes(700))
os.rename('draft', 'data')
"""


def pyboard(**files):
    return VirtualBoard(name="pyboard", main=None, files=files)


def test_the_pyboards_disk_has_95_kb_in_clusters():
    free = "import os\nprint(os.statvfs('/flash')[0] * os.statvfs('/flash')[3])"
    assert int(pyboard().execute(free)) == 95 * 1024
    assert int(pyboard(a=b"1", b=bytes(513)).execute(free)) == 95 * 1024 - 3 * 512
    with pytest.raises(ExecutionError, match=r"ENOSPC|28"):
        pyboard(a=bytes(94 * 1024 + 1)).execute(SAVE)


def test_a_save_stalls_a_pyboard_for_seconds_that_its_ticks_miss():
    board = pyboard()
    board.execute("import time\nstart_ms = time.ticks_ms()")
    start_s = board.time_s
    board.execute(SAVE)
    assert board.time_s - start_s == pytest.approx(3, abs=0.1)
    assert int(board.execute("print(time.ticks_diff(time.ticks_ms(), start_ms))")) < 100


def test_a_power_cut_in_a_save_can_take_files_that_were_never_touched():
    outcomes = set()
    for step in range(12):
        board = pyboard(other=b"kept")
        board.execute("pass")
        board.disk.cut_power_after(step)
        board.write(SAVE.encode() + b"\x04")
        board.run(4)
        assert board.resets == 1
        outcomes.add(board.files().get("other"))
        if "other" not in board.files():
            assert board.files() == FACTORY_FILES
            with pytest.raises(ExecutionError, match="ImportError"):
                board.execute("import ninedof")
    assert outcomes == {b"kept", b"\xff" * 4, None}


TIMER = """import machine, time
calls = []
def tick(timer):
    calls.append('in')
    time.sleep_ms(3)
    calls.append('out')
timer = machine.Timer(-1)
timer.init(period=10, callback=tick)
"""


def test_a_timers_callbacks_run_in_a_sleep_and_at_the_repl_until_a_soft_reset():
    board = VirtualBoard(main=None)
    assert board.execute(TIMER + "time.sleep_ms(105)\nprint(len(calls))") == "20\n"
    calls = board.variables["calls"]
    board.run(0.1)
    assert calls[:40] == ["in", "out"] * 20
    board.write(b"\x04")
    board.run(0.02)
    count = len(calls)
    board.run(0.1)
    assert len(calls) == count


def test_scheduled_calls_wait_eight_deep_do_not_nest_and_have_their_errors_printed():
    output = VirtualBoard(main=None).execute("""import micropython, time
def outer(_):
    for number in range(9):
        micropython.schedule(print, number)
        time.sleep_ms(1)
micropython.schedule(outer, None)
time.sleep_ms(20)""")
    assert output.endswith("RuntimeError: schedule queue full\n0\n1\n2\n3\n4\n5\n6\n7\n")
