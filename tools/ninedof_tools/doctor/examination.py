"""Examines a board through its REPL, so that it needs nothing but MicroPython."""

from collections.abc import Generator, Iterator
from pathlib import Path

from ninedof import VERSION
from ninedof.calibration.model import Calibration
from ninedof.settings import files as storage
from ninedof.settings.values import Settings
from ninedof_tools.doctor import findings
from ninedof_tools.doctor.findings import Finding, check
from ninedof_tools.doctor.measurement import Measurement, Readings, scaled, witnesses_of_movement
from ninedof_tools.errors import NinedofError
from ninedof_tools.install.archive import version_warning
from ninedof_tools.install.build import BoardDescription, hardware_sources, import_name
from ninedof_tools.install.frozen import hiding_copy
from ninedof_tools.install.repl import BoardCodeError, Repl
from ninedof_tools.install.wiring import Wish, installed_board

_LISTEN_MS = 1500
_SELF_TEST_TRIES = 2  # one bump is enough to spoil a self-test
_UT_PER_COUNT = 0.1
_VERSION_PROBE = """try:
    from ninedof import VERSION
except (ImportError, ValueError):
    VERSION = None
print(repr(VERSION))"""


def examine(repl: Repl, board_name: str | None, wish: Wish | None = None) -> Iterator[Finding]:
    """Leaves the board at the REPL. Raises NinedofError if it cannot go on."""
    runtime = repl.enter()
    text = f"{runtime.version} on {runtime.machine}"
    try:
        runtime.check()
        warning = version_warning(runtime.version) if runtime.port == "stm32" else None
        yield Finding("note" if warning else "ok", "MicroPython", text, warning or "")
    except NinedofError as error:
        yield Finding("FAIL", "MicroPython", text, str(error))
    board = installed_board(repl, runtime, board_name, wish)
    # It may be meant, so it is no fault.
    if frozen := hiding_copy(repl):
        cause, _, cure = frozen.partition(": ")
        yield Finding("note", "frozen copy", cause, cure)
    version = repl.evaluate(_VERSION_PROBE)
    if version == VERSION:
        yield Finding("ok", "firmware", f"ninedof {version}")
    else:
        text = f"ninedof {version}" if version else "not installed"
        yield Finding("note", "firmware", text, f"`ninedof flash` installs {VERSION}")
    _load(repl, board)
    mag = None
    if (yield from _examine_bus(repl)):
        mag = yield from _examine_chips(repl)
    stored = yield from _examine_storage(repl)
    yield findings.calibration(stored, mag)


def _load(repl: Repl, board: BoardDescription) -> None:
    repl.run(Path(__file__).with_name("probe.py").read_text(encoding="utf-8"))
    for module, text in hardware_sources(board).items():
        repl.run(f"load({import_name(module)!r},{text!r})")
    repl.run("import ninedof_board\nboard=ninedof_board.create_board()")


def _examine_bus(repl: Repl) -> Generator[Finding, None, bool]:
    sda, scl = repl.evaluate("print((board.sda,board.scl))")
    pins = ", ".join(
        f"{line} on {'GP' * isinstance(pin, int)}{pin}"
        for line, pin in (("SDA", sda), ("SCL", scl))
    )
    try:
        addresses = repl.evaluate("print(answering(board))")
    except BoardCodeError:
        cure = f"look for a short to ground, or a breakout without power ({pins})"
        yield Finding("FAIL", "wiring", "SDA or SCL is held low", cure)
        return False
    answers = ", ".join(f"0x{address:02x}" for address in addresses) or "none"
    cure = f"connect 3.3 V, ground, {pins}; SDA and SCL are easily swapped"
    yield check(addresses, "wiring", f"{pins}; addresses that answer: {answers}", cure)
    return bool(addresses)


def _examine_chips(repl: Repl) -> Generator[Finding, None, Readings | None]:
    """Returns the magnetometer's readings, if there are any."""
    # Both are measured before either is judged, as either may show that the board moves.
    measured: dict[str, Measurement] = {}
    for name in ("FXOS8700", "FXAS21002"):
        try:
            measured[name] = _measure(repl, name)
        except BoardCodeError as error:
            cure = "check that the breakout has this chip, and keep the wires short and firm"
            yield Finding("FAIL", name, str(error).partition("Error: ")[2] or str(error), cure)
    fxos = measured.get("FXOS8700")
    if witnesses := witnesses_of_movement(fxos, measured.get("FXAS21002")):
        yield findings.movement(witnesses)
    for name, measurement in measured.items():
        yield from findings.chip(name, measurement, bool(witnesses))
    return fxos.field if fxos else None


def _measure(repl: Repl, name: str) -> Measurement:
    repl.run(f"from {name.lower()} import {name}\nchip={name}(board.i2c)")
    address, temperature_c = repl.evaluate("print((chip.address,chip.temperature()))")
    for _ in range(_SELF_TEST_TRIES):
        heard = repl.evaluate(f"print(listen(board,chip,{_LISTEN_MS}))")
        if has_passed := repl.evaluate("print(chip.self_test())"):
            break
    per_count = repl.evaluate("print(getattr(chip,'g_per_count',0) or chip.dps_per_count)")
    samples = scaled(heard["motion"], per_count)
    if name == "FXOS8700":
        motion = Readings("accelerometer", "g", 0.0015, samples)
        field = Readings("magnetometer", "uT", 1.2, scaled(heard["field"], _UT_PER_COUNT))
    else:
        motion, field = Readings("gyro", "deg/s", 0.2, samples), None
    elapsed_s = heard["elapsed_us"] / 1e6
    return Measurement(address, temperature_c, has_passed, elapsed_s, motion, field)


def _examine_storage(repl: Repl) -> Generator[Finding, None, Calibration]:
    saves = []
    for name in storage.NAMES:
        if (data := repl.evaluate(f"print(repr(stored(board,{name!r})))")) is not None:
            try:
                saves.append(storage.decode(data))
            except ValueError as error:
                cure = "the next boot sets it aside; then check the settings, and calibrate"
                yield Finding("FAIL", "storage", f"{name} is unusable: {error}", cure)
    if not saves:
        return Calibration()
    newest = max(saves, key=lambda save: save.generation)
    settings, calibration = newest.settings, newest.calibration
    defaults = Settings().to_dict()
    changed = [
        f"{key} {value}" for key, value in settings.to_dict().items() if value != defaults[key]
    ]
    yield Finding("ok", "stored settings", ", ".join(changed) or "the defaults")
    return calibration
