"""`output_hz`: the gyro carries the estimate between the filter's steps."""

import numpy as np
import pytest

from host_tests.harness import only, rms, start
from ninedof.fusion.flags import SAMPLES_LOST
from ninedof_tools.messages import Estimate, Lost, RawBlock, Readings
from ninedof_tools.sim.motion import Hold, Script, Tumble, Turn, error_deg
from ninedof_tools.sim.scoring import timed_messages

MOVING = Script(Hold(3), Tumble(rate_dps=100))


@pytest.mark.parametrize("rate_hz", [1, 7, 24, 30, 60, 100])
def test_estimates_come_evenly_and_are_fresh(rate_hz):
    harness = start(MOVING, seconds=4, settings={"output_hz": rate_hz})
    lost = harness.samples_lost()
    timed = list(timed_messages(harness.board, 3))
    estimates = [(time_s, each) for time_s, each in timed if isinstance(each, Estimate)]
    assert len(estimates) == pytest.approx(3 * rate_hz, abs=1)
    assert not only(Lost, [each for _, each in timed])
    steps_ms = np.diff([each.time_ms for _, each in estimates])
    assert steps_ms == pytest.approx(1000 / rate_hz, abs=9)
    # An estimate that waited for the next block would be 2 degrees behind on average.
    errors_deg = [error_deg(each.quaternion, MOVING.orientation(at)) for at, each in estimates]
    assert rms(errors_deg) < 1.2
    assert (harness.samples_lost(), harness.faults()) == (lost, {})


@pytest.mark.parametrize("rate_hz", [5, 100])
def test_the_raw_lines_hold_every_sample_once_at_any_rate(rate_hz):
    motion = Script(Hold(2), Turn("z", 90, 1))
    harness = start(motion, seconds=1.5, settings={"output_hz": rate_hz, "fields": "raw"})
    blocks = only(RawBlock, harness.run(2))
    assert len(blocks) == pytest.approx(50, abs=1)
    rates_dps = np.concatenate([block.gyro_dps for block in blocks]) - harness.rig.fxas.offset_dps
    assert rates_dps[:, 2].sum() / 202 == pytest.approx(90, abs=0.2)


@pytest.mark.parametrize("rate_hz", [1, 100])
def test_lost_samples_are_flagged_once_at_any_rate(rate_hz):
    harness = start(MOVING, seconds=4.2, settings={"output_hz": rate_hz})
    harness.board.stall(0.4)
    assert sum(bool(each.flags & SAMPLES_LOST) for each in harness.estimates(5)) == 1
    assert harness.tilt_error_deg() < 3


def test_at_100_hz_the_rate_of_turn_is_new_in_every_line():
    harness = start(MOVING, seconds=4, settings={"output_hz": 100, "fields": "readings"})
    rates_dps = [each.gyro_dps for each in only(Readings, harness.run(1))]
    assert len(set(rates_dps)) >= 90


def test_nothing_is_made_up_while_the_gyro_is_away():
    harness = start(MOVING, seconds=4, settings={"output_hz": 100})
    harness.rig.fxas.unplug()
    harness.run(0.06)
    assert harness.estimates(1) == []
    harness.rig.fxas.plug()
    harness.run(5)
    assert harness.error_deg() < 3
    assert "internal_error" not in harness.faults()


def test_the_rate_changes_while_it_streams():
    harness = start()
    for rate_hz in (100, 2, 25):
        harness.command(f"set output_hz {rate_hz}")
        assert len(harness.estimates(2)) == pytest.approx(2 * rate_hz, abs=1)
    for value in ("0", "101", "12.5", "fast"):
        assert "whole number from 1 to 100" in harness.ask(f"set output_hz {value}").value
