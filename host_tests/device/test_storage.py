import json
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.harness import start
from host_tests.tools.running import on_disk
from ninedof.fusion.flags import FIELD_DISTURBED, HEADING_VALID
from ninedof.settings import files as storage
from ninedof_tools.sim import presets
from ninedof_tools.sim.motion import Hold, Script, Still, Tumble

PORTS = ["pico", "pyboard"]
# Format 1, as docs/architecture.md has it. Every later release must open this whole.
SETTINGS = {
    "filter": "an5023", "sensors": "6dof", "frame": "ned", "mounting": "+y+x-z",
    "declination_deg": 3.5, "tare": [0.5, 0.5, 0.5, 0.5], "accel_range_g": 4,
    "gyro_range_dps": 500, "gyro_delay_ms": 1, "accel_delay_ms": 2, "mag_delay_ms": 3,
    "format": "plotter", "fields": ["angles"], "auto_calibrate": "off", "watchdog": "on",
}  # fmt: skip
CALIBRATION = {
    "version": 1, "hard_iron_ut": [1, 2, 3], "soft_iron": [[1.1, 0, 0], [0, 1, 0], [0, 0, 0.9]],
    "field_ut": 48, "fit_error_percent": 1, "accel_offset_g": [0.01, 0, 0],
    "accel_gain": [1, 1.01, 1], "gyro_offset_dps": [1, -1, 0],
}  # fmt: skip
LATER_SETTINGS = {"output_hz": 25, "auto_save": "safe"}


def stored(text, header="1 7"):
    body = f"{header}\n{text}\n".encode()
    return b"ninedof %08x " % zlib.crc32(body) + body


FORMAT_1 = stored(json.dumps({"settings": SETTINGS, "calibration": CALIBRATION}))


def reboot(harness):
    harness.board.power_cycle()
    harness.run(1.2)


@pytest.mark.parametrize("port", PORTS)
def test_format_1_opens_whole_and_survives_a_save(port):
    harness = start(name=port, calibration=None, files={"ninedof_1.dat": FORMAT_1})
    harness.command("set declination_deg -8")
    harness.command("save")
    harness.command("set frame enu")  # not saved
    reboot(harness)
    assert harness.command("get") == SETTINGS | LATER_SETTINGS | {"declination_deg": -8}
    assert harness.command("calibration") == CALIBRATION


@pytest.mark.parametrize("earlier_saves", [0, 1, 2])
def test_report_25_a_power_cut_at_every_step_leaves_a_pico_the_old_or_the_new(earlier_saves):
    outcomes = []
    for step in range(30):
        harness = start(calibration=None, seconds=0.5)
        for value in range(earlier_saves):
            harness.command(f"set declination_deg {value + 1}")
            harness.command("save")
        harness.command("set declination_deg 99")
        harness.board.disk.cut_power_after(step)
        harness.board.write(b"!save\n")
        harness.run(4)
        was_cut = harness.board.resets
        reboot(harness)
        outcomes.append(harness.command("get")["declination_deg"])
        if not was_cut:
            break
    assert not was_cut
    assert outcomes == sorted(outcomes)
    assert set(outcomes) == {earlier_saves, 99}


@pytest.mark.parametrize("port", PORTS)
def test_report_22_ctrl_c_during_a_save(port):
    for delay_ms in range(0, 400, 20):
        harness = start(name=port, settings={"declination_deg": 1}, seconds=0.5)
        harness.board.write(b"!set declination_deg 2\n!save\n")
        harness.run(delay_ms / 1000)
        harness.board.write(b"\x03")
        harness.run(5)
        assert harness.board.at_repl
        reboot(harness)
        assert harness.command("get")["declination_deg"] in (1, 2)
        assert harness.faults() == {}


@pytest.mark.parametrize(
    "damaged",
    [
        b"",
        FORMAT_1[:-9],
        FORMAT_1.replace(b"3.5", b"3.6"),
        stored("{}", header="2 7"),
        stored('{"calibration": {"hard_iron_ut": [NaN, 0, 0]}}'),
    ],
)
def test_a_damaged_file_is_reported_and_set_aside(damaged):
    harness = start(settings={"declination_deg": 5}, files={"ninedof_1.dat": damaged})
    assert harness.has_said("fault storage_damaged: ninedof_1.dat is set aside")
    assert harness.command("get")["declination_deg"] == 5
    assert harness.board.files()["ninedof_1.dat.bad"] == damaged


@pytest.mark.parametrize("port", PORTS)
def test_a_full_disk_is_an_error_and_the_old_data_stays(port):
    harness = start(name=port, settings={"declination_deg": 5})
    harness.board.disk.capacity_bytes = harness.board.disk.used_bytes() + 50
    harness.command("set declination_deg 6")
    assert harness.ask("save").error == "storage"
    reboot(harness)
    assert harness.command("get")["declination_deg"] == 5


json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=6,
)


@given(st.data())
def test_the_reader_gives_sound_data_or_a_value_error(data):
    document = {"settings": dict(SETTINGS), "calibration": dict(CALIBRATION)}
    part = document[data.draw(st.sampled_from(sorted(document)))]
    part[data.draw(st.sampled_from(sorted(part)))] = data.draw(json_values)
    content = data.draw(st.sampled_from([document, data.draw(json_values)]))
    try:
        read = storage.decode(stored(json.dumps(content)))
    except ValueError as error:
        assert str(error)
    else:
        json.dumps([read.settings.to_dict(), read.calibration.to_dict()], allow_nan=False)


@given(st.integers(0, len(FORMAT_1) - 1), st.integers(1, 255))
def test_any_changed_byte_is_noticed(place, change):
    data = bytearray(FORMAT_1)
    data[place] ^= change
    with pytest.raises(ValueError, match="checksum"):
        storage.decode(bytes(data))


@pytest.mark.parametrize(("port", "seed"), [("pico", 0), ("pico", 1), ("pico", 2), ("pyboard", 3)])
def test_a_blank_board_calibrates_itself_and_keeps_it(port, seed):
    rig, _ = presets.beside_iron(Script(Hold(1), Tumble(30, seed)), seed)
    harness = start(rig=rig, name=port, calibration=None, seconds=3, settings={"auto_save": "on"})
    assert not harness.estimate().flags & HEADING_VALID
    assert harness.tilt_error_deg() < 1.5
    lost = harness.samples_lost()
    assert len(harness.estimates(28)) >= 699
    assert harness.samples_lost() == lost
    assert harness.error_deg() < 2
    harness.run(25)
    assert harness.error_deg() < 2  # a save has not upset it
    reboot(harness)
    assert harness.estimate().flags & HEADING_VALID
    assert harness.error_deg() < 3


def test_automatic_saves_are_rare_and_leave_unsaved_settings_alone():
    steps = [Tumble(40), Hold(5)] * 12
    harness = start(Script(*steps), calibration=None)
    harness.command("set declination_deg 7")
    for change in range(6):
        harness.rig.fxos.hard_iron_ut = (30 * change, 0, 0)
        harness.run(90)
    assert harness.command("calibration")["hard_iron_ut"] == pytest.approx((150, 0, 0), abs=1.5)
    assert 2 <= harness.command("status")["saves"] <= 5  # after 0, 5, 25, 105 and 425 s
    reboot(harness)
    assert harness.command("get")["declination_deg"] == 0


def test_with_auto_calibrate_off_it_fits_only_when_asked():
    harness = start(
        Script(Tumble()), seconds=30, calibration=None, settings={"auto_calibrate": "off"}
    )
    assert not harness.command("status")["calibrated"]
    harness.command("calibration begin")
    harness.run(40)
    status = harness.command("status")
    assert (status["calibrated"], status["saves"]) == (True, 0)


@pytest.mark.parametrize("motion", [Still(), Script(Hold(5), Tumble())])
def test_report_14_a_cable_and_warmth_spoil_no_saved_calibration(motion):
    rig, calibration = presets.beside_iron(motion.with_field((30, 0, 0), 10, 20, world=False))
    harness = start(rig=rig, calibration=calibration, seconds=12)
    assert all(each.flags & FIELD_DISTURBED for each in harness.estimates(7))
    assert harness.error_deg() < 2
    harness.run(20)
    assert on_disk(harness.board)[1].hard_iron_ut == calibration.hard_iron_ut
    rig.temperature_c = 40  # 12 uT on each axis
    harness.run(80)
    assert harness.tilt_error_deg() < 2
    hard_iron_ut = harness.command("calibration")["hard_iron_ut"]
    expected_ut = (58, -45, -52) if isinstance(motion, Still) else (70, -57, -40)
    assert hard_iron_ut == pytest.approx(expected_ut, abs=1)


def test_a_saved_gyro_offset_is_the_next_start():
    harness = start(seconds=4)
    harness.command("calibration gyro")
    harness.command("save")
    harness.rig.motion = Script(Tumble())
    reboot(harness)
    offset_dps = harness.command("restart")["calibration"]["gyro_offset_dps"]
    assert offset_dps == pytest.approx(harness.rig.fxas.offset_dps, abs=0.15)
