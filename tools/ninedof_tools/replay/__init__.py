"""Runs the board's Ahrs over a log. See docs/recording.md."""

from ninedof_tools.replay.estimates import Estimate, replay

__all__ = ["Estimate", "replay"]
