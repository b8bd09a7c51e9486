"""Recordings: a board's raw samples, with all that it takes to compute its stream again."""

from ninedof_tools.recording.playback import is_recording, replay_recording

__all__ = ["is_recording", "replay_recording"]
