"""Read a board from Python on the computer. Try it with `python read_board.py [PORT]`."""

import sys
from itertools import islice

from ninedof.fusion.angles import angles_deg
from ninedof_tools.client import Client

with Client(sys.argv[1] if len(sys.argv) > 1 else None) as board:
    print(board.command("identity"))
    for estimate in islice(board.estimates(), 25):
        roll, pitch, heading = angles_deg(estimate.quaternion, board.settings["frame"])
        print(f"roll {roll:.1f} pitch {pitch:.1f} heading {heading:.1f}", estimate.flag_names)
