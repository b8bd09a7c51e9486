"""Carries out the commands of docs/protocol.md. Loaded when the first one comes."""

import json
import sys

from ninedof import VERSION
from ninedof.settings.values import Settings

if False:
    from collections.abc import Generator, Iterator
    from typing import Any

    from ninedof.protocol.hints import Sensor
    from ninedof.protocol.link import Link

_HELP = (
    "identity; status; get [name]; set name value; tare [heading|clear]; save; defaults; "
    "restart; calibration [set JSON|clear|begin|progress|gyro]; ping number"
)


class _RefusalError(Exception):
    """Holds an error's name and text."""


def answer_steps(
    command: memoryview, sensor: "Sensor", link: "Link", board_name: str
) -> "Iterator[None]":
    """Run one command and queue its reply, yielding wherever the loop should get a turn."""
    reply, value = "ok", None
    try:
        value = yield from _run(bytes(command).decode(), sensor, link, board_name)
    except _RefusalError as error:
        reply = "error %s: %s" % error.args
    except ValueError as error:
        reply = "error bad_value: %s" % error
    except RuntimeError as error:
        reply = "error not_ready: %s" % error
    except OSError as error:
        reply = "error storage: %s" % error
    link.reply(reply, value)


def _split(text: str) -> "tuple[str, str]":
    words = text.split(None, 1) + ["", ""]
    return words[0].lower(), words[1].strip()


def _expect(condition: object, text: str) -> None:
    if not condition:
        raise ValueError(text)


def _run(
    text: str, sensor: "Sensor", link: "Link", board_name: str
) -> "Generator[None, None, object]":
    # No reply repeats what was sent, so none can carry a "!" or a Ctrl-C back.
    if not text:
        raise _RefusalError("line_too_long", "at most 600 characters")
    name, rest = _split(text)
    if name in ("get", "set"):
        return _setting(sensor, name, rest)
    if name == "tare":
        return _tare(sensor, rest.lower())
    if name == "calibration":
        return _calibration(sensor, rest)
    if name == "ping":
        _expect(rest.isdigit() and len(rest) <= 9, "ping takes up to 9 digits")
        return int(rest)
    if name not in ("help", "identity", "status", "save", "defaults", "restart"):
        raise _RefusalError("unknown_command", "there are " + _HELP)
    _expect(not rest, name + " takes nothing")
    if name == "help":
        return _HELP.split("; ")
    if name == "identity":
        return _identity(sensor, board_name)
    if name == "status":
        return _status(sensor, link)
    if name != "save":
        sensor.upkeep.make_room()
    if name == "restart":
        return {
            "calibration": sensor.ahrs.restart().to_dict(),
            "settings": sensor.settings.to_dict(),
            "sequence": sensor.tracker.sequence + 1,
        }
    if name == "defaults":
        sensor.use_settings(Settings())
    elif _is_unsaved(sensor):
        yield from sensor.upkeep.save_steps(sensor.settings)
    else:
        sensor.upkeep.end_calibration()
    return None


def _setting(sensor: "Sensor", verb: str, text: str) -> object:
    name, value = _split(text)
    values = sensor.settings.to_dict()
    if name not in values and (name or verb == "set"):
        raise _RefusalError("unknown_setting", "there are " + ", ".join(sorted(values)))
    if verb == "get":
        _expect(not value, "get takes one name")
        return {name: values[name]} if name else values
    _expect(value, "set takes a name and a value")
    sensor.set(name, value)
    return None


def _tare(sensor: "Sensor", kind: str) -> object:
    _expect(kind in ("", "heading", "clear"), "tare takes heading, clear or nothing")
    sensor.upkeep.make_room()
    sensor.set("tare", None if kind == "clear" else sensor.ahrs.tare(kind == "heading"))
    return None


def _calibration(sensor: "Sensor", text: str) -> object:
    action, value = _split(text)
    _expect(action == "set" or not value, "only calibration set takes a value")
    calibration = sensor.upkeep.calibration
    if not action:
        return calibration.to_dict()
    if action == "progress":
        return sensor.upkeep.progress()
    if action == "begin":
        sensor.upkeep.begin_calibration()
    elif action == "gyro":
        sensor.upkeep.keep_gyro_offset()
    elif action == "clear":
        sensor.upkeep.set_calibration(None)
    else:
        _expect(action == "set", "calibration takes set, clear, begin, progress or gyro")
        sensor.upkeep.make_room()
        try:
            document = json.loads(value)
        except ValueError:
            raise ValueError("calibration set takes JSON")
        sensor.upkeep.set_calibration(calibration.from_dict(document, calibration))
    return None


def _is_unsaved(sensor: "Sensor") -> bool:
    return sensor.upkeep.saved.differs_from(sensor.settings, sensor.upkeep.calibration)


def _identity(sensor: "Sensor", board_name: str) -> "dict[str, Any]":
    return {
        "firmware": "ninedof",
        "version": VERSION,
        "board": board_name,
        "micropython": "%d.%d.%d" % sys.implementation.version[:3],
        "chips": sensor.sampler.chips(),
    }


def _status(sensor: "Sensor", link: "Link") -> "dict[str, Any]":
    status = {
        "time_ms": sensor.tracker.time_ms,
        "sequence": sensor.tracker.sequence,
        "flags": sensor.tracker.flags,
        "faults": sensor.faults.counts,
        "active_faults": sorted(sensor.faults.active),
        "dropped_lines": link.dropped_lines,
        "calibrated": sensor.upkeep.calibration.has_field,
        "unsaved": _is_unsaved(sensor),
        "saves": sensor.upkeep.saved.saves,
    }
    status.update(sensor.sampler.status())
    status["heading_accuracy_deg"] = round(sensor.ahrs.heading_accuracy_deg, 1)
    return status
