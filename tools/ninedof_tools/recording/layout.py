"""What the writer and the reader of a recording agree on. docs/recording.md describes the format.

No `#` line holds a comma or a quotation mark, so that each is one cell to any CSV tool.
"""

import json
import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, unquote

HEADER = "time_s,ax_g,ay_g,az_g,gx_dps,gy_dps,gz_dps,mx_ut,my_ut,mz_ut"
MARK = "ninedof recording"
VERSION = 1
# The settings and calibration are repeated this often, so that any part of a recording has them.
REMINDER_BLOCKS = 50

_WORD = re.compile(r"[\[\]]|[^\s\[\]]+")
_JSON_WORD = re.compile(r"null|true|false|-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?")


def places(count: int, rows: int) -> list[int]:
    """Which of a sensor's `count` samples is the newest at each of a block's rows; -1 for none.

    The chips have their own clocks, so a block's rows may repeat a sample or pass one over.
    """
    return [(row + 1) * count // rows - 1 for row in range(rows)]


def to_words(values: Mapping[str, Any]) -> str:
    """`name=value` for each entry, with a list as `[1 2 3]` and an object as `outer.inner=`."""
    words = []
    for name, value in sorted(values.items()):
        if isinstance(value, dict):
            words.append(to_words({f"{name}.{key}": part for key, part in value.items()}))
        else:
            words.append(f"{quote(name)}={_to_word(value)}")
    return " ".join(words)


def _to_word(value: Any) -> str:
    if isinstance(value, list):
        return f"[{' '.join(map(_to_word, value))}]"
    return json.dumps(value) if not isinstance(value, str) else quote(value, safe="+")


def from_words(text: str) -> dict[str, Any]:
    """The entries that `to_words` wrote. Raises ValueError."""
    stray, *parts = re.split(r"(?:^|\s)([^\s=]+)=", text)
    if stray.strip():
        raise ValueError("expected name=value")
    return {name: _from_word(word) for name, word in zip(parts[::2], parts[1::2], strict=True)}


def _from_word(text: str) -> Any:
    lists: list[list[Any]] = [[]]
    for word in _WORD.findall(text):
        if word == "[":
            lists.append([])
        elif word == "]" and len(lists) > 1:
            finished = lists.pop()
            lists[-1].append(finished)
        else:
            lists[-1].append(json.loads(word) if _JSON_WORD.fullmatch(word) else unquote(word))
    if len(lists) != 1 or len(lists[0]) != 1:
        raise ValueError("expected one value after each name")
    return lists[0][0]
