"""Carries out the commands of docs/protocol.md. Loaded when the first one comes."""

import json
import sys

from ninedof import VERSION
from ninedof.calibration.model import Calibration
from ninedof.device import control
from ninedof.fusion.flags import REST
from ninedof.settings.rules import RULES
from ninedof.settings.values import Settings

if False:
    from collections.abc import Generator, Iterator
    from typing import Any

    from ninedof.device.sensor import OrientationSensor
    from ninedof.device.streamer import Streamer

_HELP = (
    "identity; status; get [name]; set name value; tare [heading|clear]; save; defaults; "
    "restart; calibration [set JSON|clear|begin|progress|gyro]; ping number"
)
_FIELD_KEYS = ("hard_iron_ut", "soft_iron")


class _Refusal(Exception):
    """Holds an error's name and text."""


def answer_steps(streamer: "Streamer", command: bytearray) -> "Iterator[None]":
    """Run one command and queue its reply, yielding wherever the loop should get a turn."""
    try:
        value = yield from _run(streamer, bytes(command).decode())
        reply = "ok" if value is None else "ok " + json.dumps(value)
    except _Refusal as error:
        reply = "error %s: %s" % error.args
    except ValueError as error:
        reply = "error bad_value: %s" % error
    except RuntimeError as error:
        reply = "error not_ready: %s" % error
    except OSError as error:
        reply = "error storage: %s" % error
    streamer.link.say(reply, 2048)


def _split(text: str) -> "tuple[str, str]":
    words = text.split(None, 1) + ["", ""]
    return words[0].lower(), words[1].strip()


def _run(streamer: "Streamer", text: str) -> "Generator[None, None, object]":
    # No reply repeats what was sent, so none can carry a "!" or a Ctrl-C back.
    if not text:
        raise _Refusal("line_too_long", "at most 600 characters")
    sensor = streamer.sensor
    name, rest = _split(text)
    word, value = _split(rest)
    if name in ("get", "set"):
        if word not in RULES and (word or name == "set"):
            raise _Refusal("unknown_setting", "there are " + ", ".join(sorted(RULES)))
        if name == "get":
            _expect(not value, "get takes one name")
            values = sensor.settings.to_dict()
            return {word: values[word]} if word else values
        _expect(value, "set takes a name and a value")
        sensor.set(word, value)
    elif name == "tare":
        _expect(rest.lower() in ("", "heading", "clear"), "tare takes heading, clear or nothing")
        if word == "clear":
            sensor.set("tare", None)
        else:
            sensor.tare(word == "heading")
    elif name == "calibration":
        return _calibration(sensor, word, value)
    elif name == "ping":
        _expect(rest.isdigit() and len(rest) <= 9, "ping takes up to 9 digits")
        return int(rest)
    elif name not in ("help", "identity", "status", "save", "defaults", "restart"):
        raise _Refusal("unknown_command", "there are " + _HELP)
    else:
        _expect(not rest, name + " takes nothing")
        if name == "help":
            return _HELP.split("; ")
        if name == "identity":
            return _identity(streamer)
        if name == "status":
            return _status(streamer)
        if name == "restart":
            return {
                "calibration": control.restart_filter(sensor).to_dict(),
                "settings": sensor.settings.to_dict(),
                "sequence": sensor.sequence + 1,
            }
        if name == "defaults":
            control.use_settings(sensor, Settings())
        else:
            sensor._calibrating = False
            if _is_unsaved(sensor):
                yield from sensor._save_steps()
    return None


def _expect(condition: object, text: str) -> None:
    if not condition:
        raise ValueError(text)


def _calibration(sensor: "OrientationSensor", action: str, text: str) -> object:
    _expect(action == "set" or not text, "only calibration set takes a value")
    if not action:
        return sensor.calibration.to_dict()
    if action == "progress":
        from ninedof.calibration.progress import report

        return report(sensor._calibrator, sensor._raw_mag_ut)
    if action == "begin":
        sensor._calibrator.begin()
        sensor._calibrating = True
        return None
    if action == "gyro":
        if not sensor.flags & REST:
            raise RuntimeError("keep the board still for a few seconds")
        calibration = control.with_learnt_offset(sensor)
    elif action == "clear":
        calibration = Calibration()
    else:
        _expect(action == "set", "calibration takes set, clear, begin, progress or gyro")
        try:
            document = json.loads(text)
        except ValueError:
            raise ValueError("calibration set takes JSON")
        calibration = Calibration.from_dict(document, sensor.calibration)
    old = sensor.calibration
    is_new_field = any(getattr(calibration, key) != getattr(old, key) for key in _FIELD_KEYS)
    sensor._use_calibration(calibration)
    if is_new_field or action == "clear":
        # The user has overruled the board's own fit and the samples behind it.
        sensor._store.cancel(sensor.time_ms)
        sensor._calibrator.begin(False)
        sensor._calibrating = False
    return None


def _is_unsaved(sensor: "OrientationSensor") -> bool:
    store = sensor._store
    return bool(
        sensor.settings.to_dict() != store.settings.to_dict()
        or sensor.calibration.to_dict() != store.calibration.to_dict()
    )


def _identity(streamer: "Streamer") -> "dict[str, Any]":
    sampler = streamer.sensor._sampler
    drivers = (sampler.accel.driver, sampler.gyro.driver)
    return {
        "firmware": "ninedof",
        "version": VERSION,
        "board": streamer.board.name,
        "micropython": "%d.%d.%d" % sys.implementation.version[:3],
        "chips": {type(driver).__name__: driver.address for driver in drivers if driver},
    }


def _status(streamer: "Streamer") -> "dict[str, Any]":
    sensor = streamer.sensor
    sampler = sensor._sampler
    try:
        temperature_c = sampler.gyro.driver and sampler.gyro.driver.temperature()
    except OSError:
        temperature_c = None
    return {
        "time_ms": sensor.time_ms,
        "sequence": sensor.sequence,
        "flags": sensor.flags,
        "gyro_samples": sampler.gyro.samples,
        "accel_samples": sampler.accel.samples,
        "gyro_rate_hz": round(1e9 / sampler.gyro_clock.period_ns, 2),
        "faults": sensor.faults.counts,
        "active_faults": sorted(sensor.faults.active),
        "dropped_lines": streamer.link.dropped_lines,
        "calibrated": sensor.calibration.has_field,
        "unsaved": _is_unsaved(sensor),
        "saves": sensor._store.saves,
        "temperature_c": temperature_c,
    }
