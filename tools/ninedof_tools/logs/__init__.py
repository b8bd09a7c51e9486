"""Reads sensor logs as people have them, as a stream of samples. See docs/logs.md."""

from ninedof_tools.logs.blocks import Sample
from ninedof_tools.logs.options import LogOptions, add_log_arguments, log_options
from ninedof_tools.logs.reader import read_log

__all__ = ["LogOptions", "Sample", "add_log_arguments", "log_options", "read_log"]
