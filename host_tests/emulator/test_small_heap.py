"""With a pyboard's heap, no sequence of commands runs out of memory or drops a line."""

import json
import random

import pytest

from host_tests.harness import Harness, only
from ninedof.settings.rules import RULES
from ninedof_tools.bench.speed_runs import FULL_CALIBRATION, ballast
from ninedof_tools.install.build import build_files
from ninedof_tools.messages import Estimate, Lost, Unknown
from ninedof_tools.sim import presets
from ninedof_tools.sim.emulator import EmulatedBoard
from ninedof_tools.sim.motion import Script, Tumble

pytestmark = pytest.mark.emulator
FREE_BYTES = 92 * 1024
FIELDS = "angles,acceleration,gyro_offset,inclination,raw,heading_accuracy,readings"
VALUES = {name: rule for name, rule in RULES.items() if isinstance(rule, tuple)} | {
    "mounting": ("-y+x+z", "+z+x+y"),
    "declination_deg": (2.5, -14),
    "tare": ("0.5,0.5,0.5,0.5", "none"),
    "gyro_delay_ms": (0, 3),
    "accel_delay_ms": (0, 2),
    "mag_delay_ms": (0, 5),
    "fields": (FIELDS, FIELDS, "raw", "none"),
    "output_hz": (100, 25, 25, 7),
    "format": ("quaternion",),  # the others have no sequence by which to see a loss
}
COMMANDS = (
    *("help", "identity", "status", "get", "ping 5", "restart", "defaults", "save", "save"),
    *("tare", "tare heading", "tare clear", "nonsense", "set tare 1", "calibration set [[[["),
    *("calibration", "calibration begin", "calibration progress", "calibration gyro"),
    *("calibration clear", "set filter an5023", "set filter default"),
    "calibration set " + json.dumps(FULL_CALIBRATION, separators=(",", ":")),
)


def commands(seed):
    """Each command and each setting once, in a random order, and then some again."""
    generator = random.Random(seed)
    each = [*COMMANDS, *(f"set {name} {generator.choice(VALUES[name])}" for name in RULES)]
    generator.shuffle(each)
    return [f"set fields {FIELDS}", *each, "tare", "save", *generator.sample(each, 10)], generator


@pytest.mark.parametrize("seed", [0])  # the Cortex-M4F, which is quicker, takes more
def test_any_sequence_of_commands_fits_92_kb(seed):
    rig, _ = presets.beside_iron(Script(Tumble(seed=seed)), seed)
    harness = Harness(EmulatedBoard(rig, build_files("pico_w") | {"boot.py": ballast(FREE_BYTES)}))
    harness.run(2.5)
    sequence, generator = commands(seed)
    for command in sequence:
        assert harness.ask(command).error in (None, "bad_value", "unknown_command", "not_ready")
        assert not harness.has_said("internal_error"), command
        # The longest pause lets the commands' code be unloaded.
        harness.run(generator.choices((0, 0.15, 3.2), (25, 14, 1))[0])
    status = harness.command("status")
    assert "internal_error" not in status["faults"]
    assert status["dropped_lines"] == 0
    assert not only(Lost | Unknown, harness.messages)
    assert len(only(Estimate, harness.messages)) > 100
