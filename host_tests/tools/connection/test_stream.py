import math
import tracemalloc
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ninedof_tools import messages as m
from ninedof_tools.connection.stream import StreamReader


def q_line(sequence):
    return f"Q,{sequence},{sequence * 40},0.6,0,-0.8,0.000,9\r\n".encode()


def estimate(sequence):
    return m.Estimate(sequence, sequence * 40, (0.6, 0, -0.8, 0), 9)


def read(data, cuts=()):
    reader = StreamReader()
    edges = [0, *sorted(cut % (len(data) + 1) for cut in cuts), len(data)]
    return [each for start, end in pairwise(edges) for each in reader.feed(data[start:end])]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("Q,7,280,1.000000,0,0,0,8", m.Estimate(7, 280, (1, 0, 0, 0), 8)),
        ("Q,7,280,1,0,0,0,200,later,fields", m.Estimate(7, 280, (1, 0, 0, 0), 200)),
        ("E,7,1.5,-2.25,359.900", m.Angles(7, 1.5, -2.25, 359.9)),
        ("A,7,0.1,0.2,-0.3", m.Acceleration(7, (0.1, 0.2, -0.3))),
        ("B,7,3.1,0,-1", m.GyroOffset(7, (3.1, 0, -1))),
        ("I,7,66.5", m.Inclination(7, 66.5)),
        ("H,7,4.250", m.HeadingAccuracy(7, 4.25)),
        ("S,7,0,0,1,2,3,4,5,20,-40.00", m.Readings(7, (0, 0, 1), (2, 3, 4), (5, 20, -40))),
        ("S,7,0,0,1,2,3,4,,,   ", m.Readings(7, (0, 0, 1), (2, 3, 4), None)),
        (
            "R,7,280,40000,0,3,1 2 3 4 5 6,,-7 8 9   ",
            m.RawBlock(7, 280, 40000, 0, 3, ((1, 2, 3), (4, 5, 6)), (), ((-7, 8, 9),)),
        ),
        ("# ok    ", m.Reply()),
        ('# ok {"frame": "enu"}  ', m.Reply({"frame": "enu"})),
        ("# error bad_value: enu or ned", m.Reply("enu or ned", "bad_value")),
        ('# calibration 12 {"field_ut": 48}', m.CalibrationChange(12, {"field_ut": 48})),
        ("# fault bus: SDA is held low", m.Text("fault bus: SDA is held low")),
        ("# ok then", m.Text("ok then")),
        ('# ok {"field_ut": NaN}', m.Text('ok {"field_ut": NaN}')),
        ("# \x1b[2J\x07\x9b", m.Text("?[2J??")),
    ],
)
def test_lines_of_the_protocol(line, expected):
    assert read(line.encode("latin-1") + b"\r\n") == [expected]


@pytest.mark.parametrize(
    "line",
    [
        "X,7,1",
        "Q,7,280,1,0,0,0",
        "Q,7,280,nan,0,0,0,0",
        "Q,7,280,0,0,0,0,0",
        "Q,-7,280,1,0,0,0,0",
        "Q,7,280,0.5Q,9,360,1,0,0,0,0",
        "R,7,280,40000,0,3,1 2,,",
        "R,7,280,40000,0,3,1 2 3276732767,,",
        "S,7,0,0,1,2,3,4,5,,",
        "Quaternion: 1, 0, 0, 0",
    ],
)
def test_damaged_and_foreign_lines_are_unknown(line):
    assert read(line.encode() + b"\n") == [m.Unknown(line)]


def test_raw_samples_have_the_documented_scales():
    block = m.RawBlock(
        0, 0, 5000, 0, 3, ((32000, -16, 0),), ((4096, -32768, 0),), ((485, -1, 0),), 500, 8
    )
    assert block.gyro_dps == [(500, -0.25, 0)]
    assert block.accel_g == [(1, -8, 0)]
    assert block.mag_ut == [(48.5, -0.1, 0)]


def test_no_tail_of_a_line_is_taken_for_an_estimate():
    for start in range(1, len(q_line(3))):
        found = read(q_line(3)[start:] + q_line(4))
        assert [each for each in found if not isinstance(each, m.Unknown)] == [estimate(4)]


def test_steps_in_the_sequence_are_losses_or_restarts():
    found = read(b"".join(map(q_line, [5, 6, 10, 0, 1])))
    assert found == [
        *(estimate(5), estimate(6), m.Lost(3), estimate(10)),
        *(m.Restart(), estimate(0), estimate(1)),
    ]


def test_an_endless_line_takes_no_memory_and_hides_no_estimate_in_its_tail():
    reader = StreamReader()
    tracemalloc.start()
    for _ in range(200):
        assert reader.feed(b"x" * 5000) == []
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000
    assert reader.feed(q_line(1) + q_line(2)) == [estimate(2)]


FRAGMENTS = [b"Q,", b"R,", b"# ok ", b"# ", b",", b"1", b"0", b"1e999", b"[", b"\r", b"\n", b" "]
junk = st.lists(st.sampled_from(FRAGMENTS) | st.binary(max_size=4), max_size=40).map(b"".join)
cuts = st.lists(st.integers(0, 10_000), max_size=8)


@given(junk, cuts)
def test_any_bytes_give_the_same_safe_messages_however_they_are_cut(data, cuts):
    found = read(data, cuts)
    assert found == read(data)
    for each in found:
        if isinstance(each, m.Text | m.Unknown):
            assert each.text.isascii() and each.text.isprintable()
        if isinstance(each, m.Estimate):
            assert all(map(math.isfinite, each.quaternion))


@given(st.lists(st.tuples(st.integers(1, 4), st.binary(max_size=12)), min_size=1), cuts)
def test_junk_between_lines_loses_no_estimate_and_every_loss_is_counted(steps, cuts):
    data, sent = q_line(0), [0]
    for step, noise in steps:
        sent.append(sent[-1] + step)
        data += noise + b"\n" + q_line(sent[-1])
    found = read(data, cuts)
    assert [each for each in found if isinstance(each, m.Estimate)] == list(map(estimate, sent))
    lost = sum(each.count for each in found if isinstance(each, m.Lost))
    assert lost == sent[-1] + 1 - len(sent)


def test_deeply_nested_json_is_only_text():
    assert isinstance(read(b"# ok " + b"[" * 4000 + b"\n")[0], m.Text)
