"""Which bus and pins the chips are on: the flags, each port's rules, and what a board keeps."""

import argparse
import dataclasses
import json
import re

from ninedof_tools.errors import NinedofError
from ninedof_tools.install.build import PINS_FILE, BoardDescription, Wiring
from ninedof_tools.install.repl import BoardCodeError, Repl, Runtime

_RP2040_PINS, _RP2350_PINS = 30, 48
_PICO_INNER_PINS = (23, 24, 25, 29)  # they serve its regulator, LED or radio
_PYBOARD_WIRINGS = (Wiring(1, "X10", "X9"), Wiring(2, "Y10", "Y9"))
_PYBOARD_ALIASES = {"B7": "X10", "B6": "X9", "B11": "Y10", "B10": "Y9"}
_READ_PINS = "with open({path!r},'rb') as f:print(f.read(200))"


@dataclasses.dataclass(frozen=True)
class Wish:
    """As much of a wiring as the user has named."""

    bus: int | None = None
    sda: str | None = None
    scl: str | None = None

    def __bool__(self) -> bool:
        return self != Wish()


def add_wiring_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--sda", metavar="PIN", help="the data pin, such as GP2 or Y10")
    parser.add_argument("--scl", metavar="PIN", help="the clock pin, such as GP3 or Y9")
    parser.add_argument(
        "--bus", type=int, metavar="N", help="the I2C controller (default: that of the pins)"
    )


def wish_of(arguments: argparse.Namespace) -> Wish:
    if (arguments.sda is None) != (arguments.scl is None):
        raise NinedofError("give both --sda and --scl")
    return Wish(arguments.bus, arguments.sda, arguments.scl)


def installed_board(
    repl: Repl, runtime: Runtime, name: str | None = None, wish: Wish | None = None
) -> BoardDescription:
    """The connected board, wired as wished, or else as an earlier `flash` was told."""
    wish = wish or Wish()
    if wish.sda is None:
        kept = _kept_wish(repl, runtime)
        wish = kept if wish.bus in (None, kept.bus) else wish
    board = runtime.choose_board(name, has_pins=wish.sda is not None)
    board = rewired(board, wish, runtime.machine)
    if board.wiring:
        for pin in (board.wiring.sda, board.wiring.scl):
            try:
                repl.run(f"import machine\nmachine.Pin({pin!r})")  # with no mode, it is untouched
            except BoardCodeError:
                raise NinedofError(f"{runtime.machine} has no pin {pin}") from None
    return board


def rewired(board: BoardDescription, wish: Wish, machine: str = "") -> BoardDescription:
    """The board with the wished wiring, or a NinedofError that says what its port allows."""
    if not wish:
        return board
    if board.port == "rp2":
        wiring = _rp2_wiring(wish, machine or board.machine)
    elif board.name == "pyboard":
        wiring = _pyboard_wiring(wish)
    else:
        raise NinedofError(f"the pins of {board.name} are set in boards/{board.name}.py")
    return dataclasses.replace(board, wiring=wiring)


def _kept_wish(repl: Repl, runtime: Runtime) -> Wish:
    try:
        content = repl.evaluate(_READ_PINS.format(path=f"{runtime.root}/{PINS_FILE}"))
    except BoardCodeError:
        return Wish()
    try:
        kept = json.loads(content)
        return Wish(int(kept["bus"]), str(kept["sda"]), str(kept["scl"]))
    except (KeyError, TypeError, ValueError):
        raise NinedofError(
            f"the board's {PINS_FILE} is damaged: run `ninedof flash` with --sda and --scl"
        ) from None


def _rp2_wiring(wish: Wish, machine: str) -> Wiring:
    if wish.bus not in (None, 0, 1):
        raise NinedofError(f"an RP2 has no I2C bus {wish.bus}; it has 0 and 1")
    if wish.sda is None or wish.scl is None:  # MicroPython's own choice for that bus
        return Wiring(1, 6, 7) if wish.bus else Wiring(0, 4, 5)
    pins = range(_RP2350_PINS if "RP2350" in machine else _RP2040_PINS)
    usable = list(pins)
    if machine.startswith("Raspberry Pi Pico"):
        usable = [pin for pin in range(_RP2040_PINS) if pin not in _PICO_INNER_PINS]
    sda, scl = _rp2_pin(wish.sda, usable), _rp2_pin(wish.scl, usable)
    # The pins take turns: SDA of bus 0, SCL of bus 0, SDA of bus 1, SCL of bus 1.
    if sda % 2 and not scl % 2:
        raise NinedofError(f"GP{sda} can only be SCL, and GP{scl} only SDA: swap the two wires")
    bus = sda // 2 % 2 if wish.bus is None else wish.bus
    for line, pin, turn in (("SDA", sda, 2 * bus), ("SCL", scl, 2 * bus + 1)):
        if pin % 4 != turn:
            choices = ", ".join(f"GP{each}" for each in usable if each % 4 == turn)
            raise NinedofError(f"GP{pin} cannot be {line} of I2C bus {bus}; these can: {choices}")
    return Wiring(bus, sda, scl)


def _rp2_pin(text: str, usable: list[int]) -> int:
    match = re.fullmatch(r"(?:GP|GPIO)?([0-9]{1,3})", text.strip(), re.IGNORECASE)
    if not match:
        raise NinedofError(f"{text!r} is no pin of an RP2: give its GPIO number, such as GP4 or 4")
    if int(match[1]) not in usable:
        raise NinedofError(f"this board has no free pin GP{match[1]}")
    return int(match[1])


def _pyboard_wiring(wish: Wish) -> Wiring:
    names = (name.strip().upper().removeprefix("P") for name in (wish.sda, wish.scl) if name)
    pins = [_PYBOARD_ALIASES.get(name, name) for name in names]
    for wiring in _PYBOARD_WIRINGS:
        fits_pins = wish.sda is None or pins == [wiring.sda, wiring.scl]
        if fits_pins and wish.bus in (None, wiring.bus):
            return wiring
    choices = ", or ".join(map(str, _PYBOARD_WIRINGS))
    raise NinedofError(f"a pyboard's buses have fixed pins: {choices}")
