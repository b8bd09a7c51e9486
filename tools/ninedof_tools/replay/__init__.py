"""Runs the board's estimator over a log. See docs/logs.md."""

from ninedof_tools.replay.estimates import Estimate, replay

__all__ = ["Estimate", "replay"]
