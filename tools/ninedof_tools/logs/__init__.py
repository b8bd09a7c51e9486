"""Reads sensor logs as people have them, as a stream of samples. See docs/logs.md."""

from ninedof_tools.logs.blocks import Sample
from ninedof_tools.logs.options import LogOptions, add_log_arguments, log_options
from ninedof_tools.logs.reader import print_note, read_log
from ninedof_tools.logs.sources import LogSource, log_files, log_name
from ninedof_tools.logs.start import starting_pose

__all__ = [
    "LogOptions",
    "LogSource",
    "Sample",
    "add_log_arguments",
    "log_files",
    "log_name",
    "log_options",
    "print_note",
    "read_log",
    "starting_pose",
]
