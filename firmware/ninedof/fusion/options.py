"""Checks the options of an Ahrs. It is loaded only if some differ from their defaults."""

from ninedof.fusion.alignment import body_turn, world_turn
from ninedof.fusion.frames import check_frame

if False:
    from typing import Any

    from ninedof.hints import Quaternion

_CHOICES = (("filter", ("default", "an5023")), ("sensors", ("9dof", "6dof")))
_LONGEST_DELAY_MS = 100


def checked_turns(
    options: "dict[str, Any]", defaults: "dict[str, Any]"
) -> "tuple[Quaternion | None, Quaternion | None]":
    """The world's and the body's turn, each None if there is none. Raises for a bad option."""
    for name, value in options.items():
        if name not in defaults:
            raise TypeError("no option %s; there are %s" % (name, ", ".join(sorted(defaults))))
        if name.endswith("_delay_ms") and not 0 <= value <= _LONGEST_DELAY_MS:
            raise ValueError("%s takes a number from 0 to %d" % (name, _LONGEST_DELAY_MS))
    for name, choices in _CHOICES:
        if options[name] not in choices:
            raise ValueError("%s takes %s" % (name, ", ".join(choices)))
    check_frame(options["frame"])
    world = body = None
    if options["declination_deg"] != 0 or options["tare"] is not None:
        world = world_turn(options["declination_deg"], options["tare"])
    if options["mounting"] != defaults["mounting"]:
        body = body_turn(options["mounting"])
    return world, body
