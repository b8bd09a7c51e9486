"""Seeded random faults, each of which the firmware should survive unaided."""

import random
from collections.abc import Callable

from ninedof_tools.sim.bus import FAULT_KINDS
from ninedof_tools.sim.virtual import VirtualBoard


class Mishaps:
    """`strike` starts one fault, runs the board for as long as it lasts, and ends it."""

    def __init__(self, board: VirtualBoard, seed: int = 0) -> None:
        self._board = board
        self._random = random.Random(seed)

    def strike(self, run: Callable[[float], object]) -> None:
        """`run` advances the board by some seconds, and reads what it sends."""
        board, rig, choose = self._board, self._board.rig, self._random.choice
        chip = choose((rig.fxos, rig.fxas))
        match self._random.randrange(10):
            case 0:
                chip.unplug(power_lost=choose((True, False)))
            case 1:
                chip.reset()
            case 2:
                chip.leave_running()
            case 3:
                rig.bus.hold_sda(choose((1, 5, 9, None)))
            case 4:
                rig.bus.fail_randomly(choose((0.01, 0.2)), [choose(FAULT_KINDS)])
            case 5:
                chip.stick_axis(choose((0, 1, 2)), choose((0, 0x7FFC, 0x1234)))
            case 6:
                setattr(rig.fxos, choose(("frozen", "mag_frozen", "mag_dead")), True)
            case 7:
                board.stall(choose((0.1, 0.3, 2.0)))
            case 8:
                board.host_reads = False
            case _:
                board.write(self._random.randbytes(4000).translate(None, b"\x03!"))
        run(self._random.uniform(0.1, 3.0))
        chip.plug()
        chip.free_axes()
        rig.bus.clear_faults()
        rig.fxos.frozen = rig.fxos.mag_frozen = rig.fxos.mag_dead = False
        board.host_reads = True
