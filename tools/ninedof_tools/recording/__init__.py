"""Recordings: a board's raw samples, with all that it takes to compute its stream again."""

from ninedof_tools.recording.reader import find_recording, read_recording, recorded_start

__all__ = ["find_recording", "read_recording", "recorded_start"]
