"""`ninedof config`: the board's commands, for a shell."""

import argparse
import json
from typing import Any

from ninedof_tools.client import Client
from ninedof_tools.connection.changes import SAVED, UNSAVED, save_change
from ninedof_tools.connection.ports import add_port_argument
from ninedof_tools.connection.stream import printable
from ninedof_tools.errors import NinedofError

_NOT_SAVED = "Not saved: this lasts until power-off. `ninedof config save` keeps it."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_argument(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.set_defaults(action="get", name=None, save=False)
    actions = parser.add_subparsers(dest="action", metavar="ACTION")

    def add(name: str, summary: str, can_save: bool = False) -> argparse.ArgumentParser:
        options = [_options(can_save)]
        return actions.add_parser(name, help=summary, description=summary, parents=options)

    add("get", "show all settings (the default), or one").add_argument("name", nargs="?")
    change = add("set", "change a setting; a wrong value lists the right ones", can_save=True)
    change.usage = "%(prog)s name value [--save] [--port PORT]"
    change.add_argument("name")
    # A mounting such as -y+x+z would pass for an option, so `run` sorts out the rest.
    change.add_argument("value", nargs=argparse.REMAINDER)
    tare = add("tare", "make the present pose, or its heading, the zero", can_save=True)
    tare.add_argument("part", nargs="?", choices=["heading", "clear"])
    add("defaults", "return the settings to their defaults; the calibration stays", can_save=True)
    add("save", "keep the settings, tare and calibration after power-off")
    add("identity", "show the firmware's version, the board and its chips")
    add("status", "show counters, faults and the measured rate")


def _options(can_save: bool) -> argparse.ArgumentParser:
    # With no defaults here, an option counts on either side of the action.
    options = argparse.ArgumentParser(add_help=False, argument_default=argparse.SUPPRESS)
    add_port_argument(options)
    options.add_argument("--json", action="store_true", help="print JSON")
    if can_save:
        options.add_argument("--save", action="store_true", help="keep it after power-off")
    return options


def run(arguments: argparse.Namespace) -> None:
    action = arguments.action or "get"
    words = [action]
    if action == "set":
        value = _options(can_save=True).parse_known_args(arguments.value, arguments)[1]
        if unknown := [word for word in value if word.startswith("--")]:
            raise NinedofError(f"there is no option {unknown[0]}")
        if not value:
            raise NinedofError(f"give a value: ninedof config set {arguments.name} VALUE")
        words += [arguments.name, *value]
    elif action == "get" and arguments.name:
        words.append(arguments.name)
    elif action == "tare" and arguments.part:
        words.append(arguments.part)
    with Client(arguments.port) as client:
        answer = client.command(" ".join(words))
        if action in ("get", "identity", "status"):
            if action == "identity" and not arguments.json:
                chips = answer.get("chips", {})
                answer["chips"] = {name: f"at 0x{address:02x}" for name, address in chips.items()}
            _show(answer, arguments.json, bare=len(words) > 1)
            if words in (["get"], ["status"]) and not arguments.json:
                status = answer if action == "status" else client.command("status")
                if status.get("unsaved"):
                    print(f"\n{UNSAVED}")
        else:
            _finish_change(client, action, arguments)


def _finish_change(client: Client, action: str, arguments: argparse.Namespace) -> None:
    if arguments.save:
        save_change(client)
    is_saved = arguments.save or action == "save"
    name = {"set": str(arguments.name).lower(), "tare": "tare"}.get(action)
    shown = {key: value for key, value in client.settings.items() if name in (key, None)}
    if arguments.json:
        print(json.dumps({"settings": shown, "saved": is_saved}))
    else:
        _show(shown, as_json=False)
        print(SAVED if is_saved else _NOT_SAVED)


def _show(values: dict[str, Any], as_json: bool, bare: bool = False) -> None:
    if as_json:
        print(json.dumps(values, sort_keys=True))
        return
    width = max(map(len, values), default=0)
    # MicroPython's dictionaries have no order.
    for name, value in sorted(values.items()):
        print(printable(_words(value) if bare else f"{name:{width}}  {_words(value)}"))


def _words(value: Any) -> str:
    """A setting as one would type it, or a status as one would read it."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:zg}"
    if isinstance(value, list):
        return ",".join(map(_words, value)) or "none"
    if isinstance(value, dict):
        return ", ".join(f"{key} {_words(part)}" for key, part in sorted(value.items())) or "none"
    return "none" if value is None else str(value)
