import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from host_tests.harness import only, start
from ninedof.fusion.angles import angles_deg
from ninedof.settings.rules import RULES
from ninedof_tools.messages import Reply
from ninedof_tools.sim.motion import Hold, Script, Still, Tumble, Turn, error_deg, pose
from ninedof_tools.sim.rig import SensorRig

TILTED = pose(("z", -50), ("x", 25), ("y", -15))
AXES = {
    f"{sign}{name}": int(f"{sign}1") * axis
    for name, axis in zip("xyz", np.eye(3), strict=True)
    for sign in "+-"
}
MOUNTINGS = {
    "".join(names): np.column_stack([AXES[name] for name in names])
    for names in itertools.product(AXES, repeat=3)
}


def angles(harness, frame="enu"):
    return angles_deg(harness.estimate().quaternion, frame)


@pytest.mark.parametrize(
    ("command", "error"),
    [
        ("bogus", "unknown_command"),
        ("set colour red", "unknown_setting"),
        ("set frame", "bad_value"),
        ("set frame up", "bad_value"),
        ("set declination_deg nan", "bad_value"),
        ("set declination_deg 181", "bad_value"),
        ("set tare 0,0,0,0", "bad_value"),
        ("set fields angles,bogus", "bad_value"),
        ("set frame ned" + " " * 600, "line_too_long"),
        ("defaults now", "bad_value"),
        ("calibration set {", "bad_value"),
        ('calibration set {"accel_gain":[1.1,1,1],"field_ut":NaN}', "bad_value"),
        ("calibration set " + "[" * 500, "bad_value"),
        ("calibration gyro", "not_ready"),
    ],
)
def test_a_bad_command_gets_a_named_error_and_changes_nothing(command, error):
    harness = start(settings={"declination_deg": 3})
    assert harness.ask(command).error == error
    assert harness.command("status")["unsaved"] is False


def test_a_person_may_type_slowly_in_any_case_and_correct_slips():
    harness = start()
    for byte in b"!SET  Frame nex\x7fd\r":
        harness.board.write(bytes([byte]))
        harness.run(0.2)
    assert only(Reply, harness.messages) == [Reply()]
    assert harness.command("get frame") == {"frame": "ned"}


def test_report_12_exactly_the_24_mountings_are_taken_and_each_is_right():
    harness = start(rig=SensorRig(Still(TILTED), ideal=True))
    chips = Rotation.from_quat(TILTED, scalar_first=True)
    taken = 0
    for name, columns in MOUNTINGS.items():
        is_turn = np.linalg.det(columns) > 0.5
        assert (harness.ask(f"set mounting {name}").error is None) == is_turn
        if is_turn:
            device = (chips * Rotation.from_matrix(columns)).as_quat(scalar_first=True)
            assert error_deg(harness.estimate().quaternion, device) < 0.5
            taken += 1
    assert taken == 24


@pytest.mark.parametrize(
    ("turn_deg", "raw_field_ut"), [(0, (0, 20)), (90, (-20, 0)), (180, (0, -20)), (270, (20, 0))]
)
def test_report_12_north_east_south_and_west(turn_deg, raw_field_ut):
    # With y pointing east, north lies along -x. The chip reads this as its hard iron alone.
    rig = SensorRig(Still(field_ut=0), hard_iron_ut=(*raw_field_ut, -43))
    heading = angles(start(rig=rig, seconds=3))[2]
    assert (heading - turn_deg + 180) % 360 == pytest.approx(180, abs=1.5)


def test_declination_adds_to_the_heading():
    harness = start(Still(TILTED), seconds=3)
    harness.command("set declination_deg 12.5")
    assert angles(harness) == pytest.approx((-15, 25, 62.5), abs=1)


@pytest.mark.parametrize(("frame", "mounting"), [("enu", "+x+y+z"), ("ned", "+y+x-z")])
def test_tare_and_its_removal(frame, mounting):
    motion = Script(Hold(5), Turn("z", -30, 1), start=TILTED)
    harness = start(motion, seconds=3, settings={"frame": frame, "mounting": mounting})
    harness.command("tare heading")
    roll, pitch, heading = angles(harness, frame)
    assert (roll, pitch, min(heading, 360 - heading)) == pytest.approx((-15, 25, 0), abs=1)
    harness.command("tare clear")
    assert angles(harness, frame) == pytest.approx((-15, 25, 50), abs=1)
    harness.command("tare")
    assert error_deg(harness.estimate().quaternion, pose()) < 0.5
    harness.run(4)
    assert angles(harness, frame) == pytest.approx((0, 0, 30), abs=1)


@pytest.mark.parametrize("change", ["gyro_range_dps 250", "accel_range_g 2", "filter an5023"])
def test_a_change_takes_effect_and_keeps_the_orientation(change):
    harness = start(Still(TILTED), seconds=3)
    harness.command(f"set {change}")
    harness.run(1)
    assert harness.error_deg() < 5
    values = harness.command("get")
    ranges = harness.rig.fxas.range_dps, harness.rig.fxos.range_g
    assert ranges == (values["gyro_range_dps"], values["accel_range_g"])
    harness.command("defaults")
    assert harness.command("get") == start().command("get")


def test_reports_21_and_22_echoed_output_runs_no_command():
    harness = start(settings={"fields": "angles,raw"}, calibration=None, seconds=0)
    harness.board.run(0.5)
    harness.board.write(b"!help\n!get\n!status\n!set a!save b\n!\x01\n!calibration\n!tare x\n")
    harness.board.run(1.5)
    output = harness.board.read()
    assert output.count(b"# ok") >= 4
    assert b"!" not in output
    assert b"\x03" not in output
    harness.board.write(output[37:])
    assert not only(Reply, harness.run(2))
    assert harness.board.execute("print(1)") == "1\n"


@pytest.fixture(scope="module")
def shared_board():
    return start()


words = st.sampled_from(
    [
        *RULES,
        *[
            "set",
            "get",
            "tare",
            "calibration",
            "clear",
            "ping",
            "none",
            "ned",
            "4",
            "-1e999",
            "1e400",
            "nan",
            "{}",
            "[1]",
            "null",
        ],
    ]
) | st.text(st.characters(codec="latin-1", exclude_characters="\x03\r\n!"), max_size=700)


@settings(max_examples=300)
@given(st.sampled_from(["set", "get", "calibration set", "x"]), st.lists(words, max_size=3))
def test_any_line_gets_one_reply_and_the_stream_goes_on(shared_board, verb, rest):
    shared_board.board.write(" ".join(["!" + verb, *rest]).encode("latin-1") + b"\r\n!ping 7\n")
    replies = only(Reply, shared_board.run(0.2))
    assert replies[-1] == Reply(7)
    assert len(replies) <= 2  # backspaces may empty the line
    assert replies[0].error != "internal"
    shared_board.command("defaults")
    assert shared_board.estimate()


def test_every_setting_has_a_rule_and_is_listed():
    assert start().command("get").keys() == RULES.keys()


def test_on_a_short_heap_an_asked_calibration_outlives_a_change_of_settings():
    rig = SensorRig(Script(Tumble()), hard_iron_ut=(30, 0, -20))
    harness = start(rig=rig, calibration=None, settings={"auto_calibrate": "off"})
    harness.board.import_module("gc").mem_free = lambda: 12000
    harness.command("calibration begin")
    harness.run(3)
    assert harness.command("calibration progress")["samples"] > 0
    harness.command("set declination_deg 3")
    assert harness.command("calibration progress")["samples"] == 0  # it had stepped aside
    harness.command("set declination_deg 4")
    harness.run(40)
    assert harness.command("calibration")["hard_iron_ut"] == pytest.approx((30, 0, -20), abs=2)
