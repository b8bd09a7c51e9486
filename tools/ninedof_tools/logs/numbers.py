"""Reads the cells that `float` cannot: decimal commas, digit groups, units, dates and blanks."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime

from ninedof_tools.logs.columns import Column
from ninedof_tools.logs.units import squash, worth_of

_BLANKS = {"", "-", "--", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "inf", "-inf", "ovf"}
_NUMBER_AND_UNIT = re.compile(r"([-+]?[\d.,][\d.,' ]*(?:[eE][-+]?\d+)?)(.*)")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{others}]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, others in ((".", ",' "), (",", ".' "))
}
_CLOCK = re.compile(
    r"(?P<date>.*[ _T])??(?:(?P<hours>\d+):)?(?P<minutes>\d\d?):(?P<seconds>\d\d?(?:\.\d*)?)"
    r"(?P<half> ?[AP]M)?",
    re.IGNORECASE,
)
# After a date, programs that also name files by the time avoid the colon.
_WITHOUT_COLONS = re.compile(r"^\s*(\d{4}-\d\d-\d\d)[ _T](\d\d)([-.])(\d\d)\3(\d\d)(?=\.\d+$|$)")
_MILLISECONDS = re.compile(r"(\d:\d\d?:\d\d?):(\d+)")


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark that most of the cells use, counting for little those like 1,234."""
    votes = {".": 0.0, ",": 0.0}
    for cell in cells:
        last = max(votes, key=cell.rfind)
        if last in cell:
            could_be_group = _GROUPED["," if last == "." else "."].fullmatch(cell.strip())
            votes[last] += 0.001 if could_be_group else 1.0
    return max(votes, key=votes.__getitem__)


def parse_number(cell: str, mark: str, column: Column) -> float:
    """The cell's number, or NaN if it is blank. Raises ValueError with the cause."""
    text = unicodedata.normalize("NFKC", cell).strip(" \t\0\x1a\ufeff")
    text = text.replace("\u2212", "-").replace("\u2013", "-").replace("\u2019", "'")
    if text.lower() in _BLANKS:
        return math.nan
    match = _NUMBER_AND_UNIT.fullmatch(text)
    if not match:
        raise ValueError("is not a number")
    digits, unit = match[1].strip(), match[2]
    if unit:
        worth = worth_of(column.quantity, squash(unit))
        if worth is None:
            raise ValueError("is not a number")
        if column.worth not in (None, worth):
            raise ValueError("is not in the column's unit")
    other = "," if mark == "." else "."
    # Only time runs into the thousands so often that a lone 1.234 can be taken for 1234.
    if _GROUPED[mark].fullmatch(digits) and (mark in digits or column.quantity == "time"):
        digits = re.sub(rf"[{other}' ]", "", digits)
    elif other in digits:
        raise ValueError(f"has {other!r} where the rest of the file has {mark!r} for decimals")
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        raise ValueError("is not a number") from None


def is_clock(cell: str) -> bool:
    return ":" in cell or bool(_WITHOUT_COLONS.match(cell))


def parse_clock_s(cell: str) -> float:
    """An ISO 8601 time as seconds since 1970 (UTC unless it says), or h:mm:ss as seconds.

    Any other date is passed over, since day and month cannot be told apart.
    """
    text = " ".join(cell.replace(",", ".").split())
    if text.lower() in _BLANKS:
        return math.nan
    text = _WITHOUT_COLONS.sub(r"\1 \2:\4:\5", text)
    text = _MILLISECONDS.sub(lambda match: f"{match[1]}.{match[2]:0>3}", text)
    if re.match(r"\d{4}[-/]?\d\d[-/]?\d\d", text):
        with suppress(ValueError):
            iso = re.sub(r" ?(?:UTC|GMT)| (?=[-+]\d)", "", text.replace("/", "-"))
            instant = datetime.fromisoformat(iso)
            return instant.replace(tzinfo=instant.tzinfo or UTC).timestamp()
    match = _CLOCK.fullmatch(text) if len(text) < 60 else None
    if not match:
        raise ValueError("is not a time like 2024-01-31 23:59:59.123")
    hours = float(match["hours"] or 0)
    if match["half"]:
        hours = hours % 12 + 12 * ("P" in match["half"].upper())
    return 3600.0 * hours + 60.0 * float(match["minutes"]) + float(match["seconds"])
