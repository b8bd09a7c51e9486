"""Recordings that were cut, or saved again from a spreadsheet, and replay at other rates."""

import csv
import io
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from host_tests.harness import quaternions, start, table
from ninedof_tools.recording.writer import Writer
from ninedof_tools.sim import presets
from ninedof_tools.sim.motion import Hold, Script, Tumble
from ninedof_tools.sim.trials import errors_deg

MOTION = Script(Hold(1), Tumble())


@pytest.fixture(scope="module")
def lines(tmp_path_factory):
    """Nine seconds of a board beside strong iron, whose declination is 30 degrees."""
    rig, calibration = presets.beside_iron(MOTION)
    settings = {"declination_deg": 30, "fields": ["raw"]}
    board = start(rig=rig, calibration=calibration, settings=settings)
    path = tmp_path_factory.mktemp("recording") / "whole.csv"
    seen = len(board.messages)
    writer = Writer(path, False, {}, board.command("restart"))
    board.run(9)
    for message in board.messages[seen:]:
        writer.add(message)
    writer.close()
    return path.read_text().splitlines(keepends=True)


@pytest.fixture
def replay(ninedof, tmp_path):
    def run(text, *flags):
        path = tmp_path / "edited.csv"
        path.write_text("".join(text), encoding="utf-8")
        return ninedof("replay", path, *flags)

    return run


def last_error_deg(outcome, lines):
    """Against what the board streamed at the time of the last row."""
    assert outcome.status == 0, outcome.err
    rows = table(outcome.out)
    blocks = [line.split() for line in lines if line.startswith("# block")]
    streamed = next(words[4:8] for words in blocks if int(words[3]) == round(1e3 * rows[-1][0]))
    return errors_deg(quaternions(rows)[-1:], [list(map(float, streamed))])[0, 0]


def resaved(lines, change, delimiter=","):
    rows = [(line.rstrip("\n").split(",") + [""] * 9)[:10] for line in lines]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\r\n")
    writer.writerows(change(number, row) for number, row in enumerate(rows))
    return text.getvalue()


SPREADSHEETS = {
    "reordered": lambda _, row: row[::-1],
    "index first": lambda number, row: [number or "", *row],
    "formula": lambda number, row: [row[0], "#DIV/0!" if number else "speed, fast", *row[1:]],
    "no time": lambda _, row: [row[0] if row[0].startswith("#") else "", *row[1:]],
    "no-break spaces": lambda _, row: [f"\u00a0{cell}".replace(" ", "\u00a0") for cell in row],
    "decimal commas": lambda _, row: [cell.replace(".", ",") for cell in row],
    "capitals": lambda _, row: [cell.upper() for cell in row],
}


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("kind", SPREADSHEETS)
def test_a_spreadsheets_copy_replays_just_the_same(replay, lines, kind, delimiter):
    short = lines[: 6 + next(at for at in range(200, 240) if "# block" in lines[at + 6])]
    assert replay(resaved(short, SPREADSHEETS[kind], delimiter)) == replay(short)


def test_blank_cells_cost_only_their_readings(replay, lines):
    def blank(number, row):
        if number > 20 and number % 50 == 0 and not row[0].startswith("#"):
            row[number // 50 % 10] = ""
        return row

    outcome = replay(resaved(lines, blank))
    assert last_error_deg(outcome, lines) < 0.5
    assert "blank cells" in outcome.err


CUTS = {
    "end, within a line": lambda lines: "".join(lines[:1500])[:-30],
    "end, within a note": lambda lines: "".join(lines)[:-30],
    "first rows": lambda lines: lines[:6] + lines[333:],
    "all but the header": lambda lines: lines[:1] + lines[333:],
    "start, within a line": lambda lines: "".join(lines[333:])[17:],
    "both ends": lambda lines: lines[333:1666],
    "middle": lambda lines: lines[:333] + lines[345:],
}


@pytest.mark.parametrize("kind", CUTS)
def test_a_cut_recording_keeps_its_settings_and_calibration(replay, lines, kind):
    # Without the settings it would be 30 degrees off, and more without the calibration.
    assert last_error_deg(replay(CUTS[kind](lines)), lines) < 6


def test_a_recording_through_a_pipe_keeps_them_too(ninedof, lines):
    command = [sys.executable, "-m", "ninedof_tools", "replay", "-"]
    done = subprocess.run(command, input="".join(lines), capture_output=True, text=True)
    last_row = np.array(done.stdout.splitlines()[-1].split(",")[1:5], float)
    streamed = next(line for line in reversed(lines) if "# block" in line).split()[4:8]
    assert last_row == pytest.approx(np.array(streamed, float), abs=1e-3)


def test_a_recording_in_a_zip_keeps_them_and_is_not_joined_to_others(ninedof, lines, tmp_path):
    path = tmp_path / "packed.zip"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("walk.csv", "".join(lines[:300]))
    assert last_error_deg(ninedof("replay", path), lines) < 0.1
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("run.csv", "".join(lines[:300]))
    assert "name it alone" in ninedof("replay", path).err


def test_what_a_cut_took_from_an_older_recording_is_said(replay, lines):
    outcome = replay([line for line in lines[333:] if "# reminder" not in line])
    assert "settings were cut off" in outcome.err
    assert "--calibration" in outcome.err
    assert (table(outcome.out)["heading_accuracy_deg"] == 180).all()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            lambda lines: [lines[0].replace("gy_dps", "pitch"), *lines[1:]],
            "no column named gy_dps",
        ),
        (lambda lines: resaved(lines[1:], SPREADSHEETS["reordered"]), "columns are unknown"),
        (lambda lines: [*lines[:8], "1,2,x,4,5,6,7,8,9,10\n", *lines[9:]], "line 9: 'x' is not"),
        (lambda lines: lines + lines, "runs backwards"),
        (lambda lines: lines[:8], "no whole block"),
        (lambda lines: [lines[0], "# ninedof recording 2\n", *lines[2:]], "upgrade"),
    ],
)
def test_what_cannot_be_mended_is_named(replay, lines, change, words):
    outcome = replay(change(lines))
    assert outcome.status == 1
    assert words in outcome.err


def test_a_recording_replays_at_100_hz(replay, lines):
    rows = table(replay(lines, "--output-hz", 100).out)
    usual = table(replay(lines).out)
    assert len(rows) == pytest.approx(4 * len(usual), abs=4)
    assert np.diff(rows["time_s"]) == pytest.approx(0.01, abs=0.007)
    # Halfway between two blocks, the pose is halfway between theirs.
    signs = np.sign(
        np.cumprod([1, *np.sum(quaternions(usual)[1:] * quaternions(usual)[:-1], 1).round()])
    )
    steady = quaternions(usual) * signs[:, None]
    between = np.column_stack([np.interp(rows["time_s"], usual["time_s"], q) for q in steady.T])
    assert errors_deg(quaternions(rows), between)[100:, 0].mean() < 0.2
