"""`--sda`, `--scl` and `--bus`. The pins are from the RP2040's data sheet and the pyboard's."""

import pytest

from host_tests.harness import served
from host_tests.lockstep import in_lockstep
from ninedof_tools.install.build import PINS_FILE, Wiring, build_files, describe_board
from ninedof_tools.install.repl import Repl
from ninedof_tools.install.wiring import Wish, installed_board, rewired
from ninedof_tools.sim.emulator import EmulatedBoard
from ninedof_tools.sim.rig import SensorRig

# Format 1. Every later release must open this.
KEPT_PINS = b'{"bus": 2, "sda": "Y10", "scl": "Y9"}'


@pytest.mark.parametrize(
    ("name", "wish", "wiring"),
    [
        ("pico", Wish(None, "GP2", "gp3"), Wiring(1, 2, 3)),
        ("pico_w", Wish(0, "20", "GPIO17"), Wiring(0, 20, 17)),
        ("pico2_w", Wish(1), Wiring(1, 6, 7)),
        ("other_rp2", Wish(None, "24", "25"), Wiring(0, 24, 25)),
        ("pyboard", Wish(2), Wiring(2, "Y10", "Y9")),
        ("pyboard", Wish(None, "pb7", "x9"), Wiring(1, "X10", "X9")),
    ],
)
def test_pins_that_the_port_allows(name, wish, wiring):
    assert rewired(describe_board(name), wish).wiring == wiring


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("pico --sda 5 --scl 4", "swap the two wires"),
        ("pico --sda 4 --scl 7", "GP7 cannot be SCL of I2C bus 0; these can: GP1, GP5, GP9"),
        ("pico --sda 4 --scl 5 --bus 1", "GP4 cannot be SDA of I2C bus 1"),
        ("pico_w --sda 24 --scl 25", "no free pin GP24"),
        ("other_rp2 --sda 32 --scl 33", "no free pin GP32"),
        ("pico --sda X10 --scl X9", "'X10' is no pin of an RP2"),
        ("pico --bus 2", "no I2C bus 2"),
        ("pico --sda 4", "give both --sda and --scl"),
        ("pyboard --sda X1 --scl X2", "bus 2 with SDA on Y10 and SCL on Y9"),
        ("pyboard --sda X10 --scl X9 --bus 2", "fixed pins"),
    ],
)
def test_other_pins_are_refused_with_the_cause(ninedof, tmp_path, flags, words):
    outcome = ninedof("build", "--output", tmp_path, "--board", *flags.split())
    assert (outcome.status, words in outcome.err) == (1, True), outcome
    assert not any(tmp_path.iterdir())


def test_kept_pins_of_format_1_go_into_the_next_installation(ninedof):
    with served(name="pyboard", files={PINS_FILE: KEPT_PINS}) as (board, port):
        board.disk.erase_s = 0.001
        outcome = ninedof("flash", "--keep-main", "--port", port.name)
    assert "bus 2 with SDA on Y10" in outcome.out
    module = "lib/ninedof_board.mpy"
    assert b"Y10" in board.files()[module] and b"Y10" not in build_files("pyboard")[module]


def test_damaged_pins_are_named_and_the_flags_replace_them(ninedof):
    with served(files={PINS_FILE: b"\xff{"}) as (_, port):
        assert "is damaged" in ninedof("flash", "--port", port.name).err
        with Repl(port.name) as repl:
            board = installed_board(repl, repl.enter(), wish=Wish(None, "8", "9"))
    assert board.wiring == Wiring(0, 8, 9)


@pytest.mark.emulator
def test_chips_on_other_pins_stream_and_the_pins_are_kept(ninedof):
    board = EmulatedBoard(SensorRig(), build_files("pico_w"), wiring=Wiring(1, 2, 3))
    with in_lockstep(board) as port:
        flashed = ninedof("flash", "--port", port.name, "--sda", "GP2", "--scl", "GP3")
        assert "wrote 2 of" in flashed.out and "is streaming" in flashed.out, flashed
        again = ninedof("flash", "--port", port.name)
        assert "wrote 0 of" in again.out and "is streaming" in again.out, again
