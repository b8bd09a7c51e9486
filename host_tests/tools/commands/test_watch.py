"""`ninedof watch`: its CSV and its dashboard."""

import csv
import re
import sys

import numpy as np
import pytest

from host_tests.harness import served, table
from host_tests.tools.scripted_board import q_line, scripted
from ninedof_tools.sim.motion import DIP_DEG, FIELD_UT, Still, pose
from ninedof_tools.sim.rig import SensorRig

RELEASED_HEADER = "sequence,time_ms,qw,qx,qy,qz,roll_deg,pitch_deg,heading_deg,flags"


def watch_script(ninedof, lines, count, **settings):
    """The board says `lines` as soon as it has told its settings."""
    with scripted() as board:
        board.settings |= settings
        board.answer = lambda line: board.usual_answer(line) + lines * (line == "!get")
        return ninedof("watch", "--port", board.port, "--count", count).out


def test_the_fields_become_columns_after_the_usual_ones(ninedof):
    rig = SensorRig(Still(pose(("x", 30))), ideal=True, gyro_offset_dps=(0, 0, 0.5))
    fields = ["angles", "acceleration", "gyro_offset", "inclination", "raw"]
    with served(rig=rig, settings={"fields": fields}) as (_, port):
        text = ninedof("watch", "--port", port.name, "--count", 60).out
    assert text.startswith(RELEASED_HEADER + ",linear_x_g,")
    assert re.search(r"\n# 60 estimates at 25\.\d Hz, 0 lost\n$", text)
    last = table(text)[-1]
    assert last["linear_z_g"] == pytest.approx(0, abs=0.01)
    assert last["offset_z_dps"] == pytest.approx(0.5, abs=0.1)
    assert last["inclination_deg"] == pytest.approx(DIP_DEG, abs=1)
    assert last["raw_ay_g"] == pytest.approx(0.5, abs=0.01)
    field_ut = [last[f"raw_m{axis}_ut"] for axis in "xyz"]
    assert np.linalg.norm(field_ut) == pytest.approx(FIELD_UT, abs=0.5)


def test_what_did_not_come_leaves_empty_cells(ninedof):
    lines = q_line(1) + "H,1,4.5\r\nS,1,0,0,1,2,3,4,,,\r\n" + q_line(2) + "H,9,7\r\n" + q_line(3)
    text = watch_script(ninedof, lines, 2, fields=["heading_accuracy", "readings"])
    first, second = list(csv.DictReader(text.splitlines()))[:2]
    assert (first["heading_accuracy_deg"], first["gz_dps"], first["mx_ut"]) == (
        "4.5000",
        "4.0000",
        "",
    )
    assert (second["sequence"], second["heading_accuracy_deg"], second["ax_g"]) == ("2", "", "")


@pytest.mark.parametrize("delimiter", ",;\t")
def test_the_boards_text_is_one_cell_and_no_formula(ninedof, delimiter):
    text = watch_script(ninedof, '# =1,=2;+3\t@4,"-5\r\n' + q_line(1), 1)
    header, said, row, _ = csv.reader(text.splitlines(), delimiter=delimiter)
    assert ",".join(header) == RELEASED_HEADER
    assert len(said) == 1 and said[0].startswith("# =1") and said[0].endswith("-5")
    assert row[0].startswith("1")


def test_something_to_save_is_shown(ninedof, monkeypatch):
    with served() as (_, port):

        def watch():
            return ninedof("watch", "--port", port.name, "--count", 5)

        assert watch().err == ""
        ninedof("config", "--port", port.name, "tare")
        assert "config save" in watch().err
        monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
        assert "not saved" in watch().out


@pytest.mark.parametrize(("output_hz", "count"), [(1, 5), (7, 30), (60, 200), (100, 300)])
def test_every_output_rate_is_followed_without_loss(ninedof, output_hz, count):
    settings = {"output_hz": output_hz, "fields": ["heading_accuracy", "readings"]}
    with served(settings=settings) as (_, port):
        text = ninedof("watch", "--port", port.name, "--count", count).out
    rows = table(text)
    assert list(np.diff(rows["sequence"])) == [1] * (count - 1)
    assert rows["az_g"] == pytest.approx(1, abs=0.02)
    assert (rows["heading_accuracy_deg"] > 0).all()
    *_, rate_hz, _, lost, _ = text.split()
    assert (float(rate_hz), lost) == (pytest.approx(output_hz, rel=0.03), "0")
