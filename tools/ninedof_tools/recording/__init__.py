"""Recordings: a board's raw samples, with all that it takes to compute its stream again."""

from ninedof_tools.recording.reader import Start, Step, read_recording, recording_path

__all__ = ["Start", "Step", "read_recording", "recording_path"]
