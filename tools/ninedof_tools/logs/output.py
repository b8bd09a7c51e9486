"""Writes a file whole or not at all, and never over the user's data unless told to."""

import argparse
import json
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from ninedof_tools.errors import NinedofError
from ninedof_tools.logs.text import LogError, read_lines

_PICTURE_STARTS = (b"\x89PNG", b"\xff\xd8\xff", b"%PDF", b"<svg")  # the second is JPEG's
_HEAD_BYTES = 65_536  # holds any calibration file whole
_HEAD_LINES = 200  # well past the longest preamble that a log may have
_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_LEAST_READINGS = 3  # numbers in a row: one sensor's axes
_ESTIMATES_HEADER = ["time_s", "qw", "qx", "qy", "qz", "roll_deg"]
_READING_NAME = re.compile(r"\b[agm]x_(g|dps|ut)\b")


def add_force_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--force", action="store_true", help="let an output replace a recording, a log or an input"
    )


def check_output(
    path: str | os.PathLike[str],
    inputs: Iterable[str | os.PathLike[str]] = (),
    force: bool = False,
) -> None:
    """Raise NinedofError if writing to `path` would destroy an input or measured data."""
    if force or not os.path.isfile(path):
        return
    if any(same_file(path, "/dev/stdin" if each == "-" else each) for each in inputs):
        what = "is the same file as an input"
    elif _is_stream(path) or not (what := _what_is_at_stake(os.fspath(path))):
        return
    raise NinedofError(
        f"{os.fspath(path)} {what}: choose another name, or replace it with --force"
    )


def _what_is_at_stake(path: str) -> str:
    """Nothing for what these tools can make again, or for text without rows of numbers.

    A log need not be one that the reader understands: it is the user's data all the same.
    """
    with open(path, "rb") as file:
        head = file.read(_HEAD_BYTES)
    is_svg = head.startswith(b"<?xml") and b"<svg" in head
    if is_svg or head.startswith(_PICTURE_STARTS) or _is_calibration(head):
        return ""
    try:
        lines = [text.lower() for _, text in islice(read_lines(path, None), _HEAD_LINES)]
    except LogError:
        return "may hold readings"
    if any("ninedof recording" in text or re.match(r'"?# block \d', text) for text in lines):
        return "is a recording"
    is_estimates = lines and re.findall(r"\w+", lines[0])[:6] == _ESTIMATES_HEADER
    if is_estimates and not _READING_NAME.search(lines[0]):
        return ""
    if any(len(_NUMBER.findall(text)) >= _LEAST_READINGS for text in lines):
        return "looks like a log of readings"
    return "may hold readings" if len(lines) == _HEAD_LINES else ""


def _is_calibration(content: bytes) -> bool:
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        return False
    keys = {"hard_iron_ut", "accel_offset_g", "accel_gain", "gyro_offset_dps", "gyro_matrix"}
    return isinstance(document, dict) and not keys.isdisjoint(document)


def _is_stream(path: str | os.PathLike[str]) -> bool:
    return os.fspath(path).startswith(("/dev/std", "/dev/fd/"))


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only if the block ends without an error."""
    if _is_stream(path) or (os.path.exists(path) and not os.path.isfile(path)):
        # A device or a pipe must not be replaced, and a folder gets its error here.
        with open(path, "ab") as file:
            yield file
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:100]}.{os.getpid()}.part")
    try:
        if target.exists():
            target.open("ab").close()  # renaming would not mind a write protection
        with draft.open("wb") as file:
            yield file
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        if error.filename in (str(draft), str(target)):
            error.filename = os.fspath(path)
        raise
    finally:
        with suppress(OSError):
            draft.unlink()


def same_file(a: str | os.PathLike[str], b: str | os.PathLike[str]) -> bool:
    """Whether two names lead to one ordinary file, which need not exist yet."""
    if os.path.exists(a) and os.path.exists(b):
        return os.path.isfile(a) and os.path.samefile(a, b)
    return os.path.realpath(a) == os.path.realpath(b)
