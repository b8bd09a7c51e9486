"""Starts ninedof at boot. `ninedof flash` installs one file of boards/ as ninedof_board."""

from ninedof_board import create_board  # type: ignore[import-not-found]

from ninedof.device.streamer import Streamer

Streamer(create_board()).run()
