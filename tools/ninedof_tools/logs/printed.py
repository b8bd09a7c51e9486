"""Turns what sketches and scripts print into plain rows: tags, brackets and labelled values."""

import re
from collections.abc import Iterator, Sequence

from ninedof_tools.logs.columns import recognize
from ninedof_tools.logs.text import Line

# MotionCal's line, and the one that Adafruit's sketch prints beside it for the same sample.
_TAGS = ("Raw:", "Uni:")
_TAGGED_NAMES = [sensor + axis for sensor in "agm" for axis in "xyz"]
_NINE_NUMBERS = r"(?: *-?[\d.]+,){8} *-?[\d.]+\s*$"
# One number alone in round brackets is a spreadsheet's minus, and no list.
_BRACKETED = re.compile(r"(?!.*\(\d*[.,]?\d+\))(?=.*[\[(])(?:[-+\d\s.,;eE\[\]()]|nan|null|None)*$")
_NO_BRACKETS = str.maketrans("[]()", "    ")
_LABELLED = re.compile(
    r"(?<![\w/])([A-Za-z][\w./^()\[\]]{0,40})['\"]?\s?[:=]\s*(-?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?|nan)"
)
# With "Show timestamp", Arduino's serial monitor puts the time of arrival before each line.
_MONITOR_STAMP = re.compile(r"^\d\d:\d\d:\d\d\.\d{3} -> ?(?=.*\S)")
_LONGEST_ROW = 2000


def as_plain_rows(top: Sequence[Line], lines: Iterator[Line]) -> tuple[list[str], Iterator[Line]]:
    """The columns' names, if the rows give them, and the lines as a table would have them.

    `top` is the first of `lines`. Those of an ordinary table are passed on as they are.
    """
    if any(_MONITOR_STAMP.match(text) for _, text in top):
        top = [(n, _MONITOR_STAMP.sub("", text)) for n, text in top]
        lines = ((n, _MONITOR_STAMP.sub("", text)) for n, text in lines)
    texts = [text for _, text in top if len(text) < _LONGEST_ROW]
    for tag in _TAGS:
        if any(re.search(tag + _NINE_NUMBERS, text) for text in texts):
            return _TAGGED_NAMES, ((n, _after(tag, text)) for n, text in lines)
    if 2 * sum(bool(_BRACKETED.match(text)) for text in texts) > len(top):
        return [], ((n, _unbracketed(text)) for n, text in lines)
    labels = [_labels(text) for text in texts if not text.startswith("#")]
    usual = max(labels, key=labels.count, default=[])
    if 2 * labels.count(usual) > len(top) and len(recognize(usual)) >= 3:
        return usual, ((n, _values(usual, text)) for n, text in lines)
    return [], lines


def _after(tag: str, text: str) -> str:
    """Any other line becomes a comment."""
    return text.partition(tag)[2] or "#\n"


def _unbracketed(text: str) -> str:
    if not _BRACKETED.match(text[:_LONGEST_ROW]):
        return text
    return ",".join(re.findall(r"[^\s,;]+", text.translate(_NO_BRACKETS))) + _ending(text)


def _labels(text: str) -> list[str]:
    return [label for label, _ in _LABELLED.findall(text)]


def _values(labels: list[str], text: str) -> str:
    found = dict(_LABELLED.findall(text))
    if not found.keys() & labels:
        return text.replace(",", " ")
    return ",".join(found.get(label, "") for label in labels) + _ending(text)


def _ending(text: str) -> str:
    """A line that its brackets close is whole, though it be the last and lack its end."""
    return "\n" if text.endswith(("\n", "}", "]", ")")) else ""
