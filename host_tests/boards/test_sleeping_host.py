"""A host that sleeps with the port open, on both simulated boards."""

import pytest

from host_tests.harness import Harness, start
from ninedof_tools.install.build import build_files
from ninedof_tools.messages import Estimate, Unknown
from ninedof_tools.sim.emulator import EmulatedBoard
from ninedof_tools.sim.rig import SensorRig
from ninedof_tools.sim.virtual import VirtualBoard

CYCLE_MS = 40
TIMED_WRITE = """import select, sys, time
time.sleep_ms(20)
poll = select.poll()
poll.register(sys.stdout, select.POLLOUT)
start_ms = time.ticks_ms()
while poll.poll(0) and sys.stdout.buffer.write(b"12345678"):
    pass
waited_ms = time.ticks_diff(time.ticks_ms(), start_ms)
"""


@pytest.mark.parametrize(
    "make_board",
    [lambda: VirtualBoard(main=None), pytest.param(EmulatedBoard, marks=pytest.mark.emulator)],
)
def test_a_program_that_trusts_the_poll_waits_half_a_second_as_on_silicon(make_board):
    with make_board() as board:
        board.execute(f"source = {TIMED_WRITE!r}")
        board.write(b"exec(source)\x04")
        board.run(0.012)
        board.host_sleeps = True
        board.run(0.6)
        board.host_sleeps = False
        board.read_until(b"\x04>")
        assert 500 <= int(board.execute("print(waited_ms)")) < 520


def sleep_at(harness, phase_ms, asleep_s, is_buffer_full):
    board = harness.board
    harness.estimate()
    if is_buffer_full:
        board.host_reads = False
        harness.run(6 * CYCLE_MS / 1000)
    harness.run(phase_ms / 1000)
    board.host_sleeps = True
    harness.run(asleep_s)
    board.host_sleeps, board.host_reads = False, True
    return harness.run(0.13)


def check_stream(harness, after_waking):
    assert harness.samples_lost() == 0
    assert sum(isinstance(each, Estimate) for each in after_waking) >= 2
    assert not any(isinstance(each, Unknown) for each in after_waking)  # all are whole


@pytest.mark.parametrize(("name", "output_hz"), [("pico", 25), ("pico2", 100), ("pyboard", 25)])
@pytest.mark.parametrize("is_buffer_full", [False, True])
def test_no_sample_is_lost_at_any_phase_of_the_cycle(name, output_hz, is_buffer_full):
    harness = start(name=name, settings={"output_hz": output_hz})
    for phase_ms in range(CYCLE_MS):
        check_stream(harness, sleep_at(harness, phase_ms, 0.4, is_buffer_full))


def test_a_sleep_longer_than_the_counters_wrap_loses_nothing():
    harness = start(ticks_wrap_s=3)
    check_stream(harness, sleep_at(harness, 0, 5, True))


@pytest.mark.emulator
def test_real_micropython_loses_no_sample_at_any_phase():
    harness = Harness(EmulatedBoard(SensorRig(), build_files("pico_w")))
    harness.board.read_until(b"\nQ,")
    harness.board.read_until(b"\n")
    harness.run(0.2)
    lost_at_boot = harness.samples_lost()
    for phase_ms in range(0, CYCLE_MS, 4):
        after_waking = sleep_at(harness, phase_ms, 0.25, True)
        assert harness.samples_lost() == lost_at_boot
        assert sum(isinstance(each, Estimate) for each in after_waking) >= 2
