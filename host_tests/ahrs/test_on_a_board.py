"""Ahrs under real MicroPython on the emulated RP2040: alone, and with another maker's driver."""

import json
import re
import struct

import numpy as np
import pytest

from host_tests.ahrs.samples import sampled
from host_tests.emulator.test_tools import mip_install
from ninedof import VERSION
from ninedof.ahrs import Ahrs
from ninedof_tools.install import sources
from ninedof_tools.install.build import MAIN, build_files
from ninedof_tools.sim import presets
from ninedof_tools.sim.emulator import EmulatedBoard
from ninedof_tools.sim.motion import Hold, Script, Tumble, Turn, error_deg, pose
from ninedof_tools.sim.trials import errors_deg
from ninedof_tools.sim.virtual import VirtualBoard

ROOT = sources.MAIN.parents[1]
EXAMPLE = (ROOT / "examples" / "board" / "any_sensor.py").read_bytes()
MANIFEST = "firmware/ahrs.json"
# Our chips' models, behind the interface of micropython-lib's driver, in its axes and units.
LSM9DS1 = b"""
from fxas21002 import FXAS21002
from fxos8700 import FXOS8700
class LSM9DS1:
    def __init__(self, bus, gyro_scale=245):
        self.fxas, self.fxos = FXAS21002(bus), FXOS8700(bus)
        self.scale = gyro_scale / 32768 / {245: 0.00875, 500: 0.0175}[gyro_scale]
    def gyro(self):
        x, y, z = self.fxas.gyro()
        return -x * self.scale, y * self.scale, z * self.scale
    def accel(self):
        x, y, z = self.fxos.accel()
        return -x, y, z
    def magnet(self):
        x, y, z = self.fxos.magnet()
        return x / 100, y / 100, z / 100
"""
FEED = """
import struct
ahrs = Ahrs(calibrated=True)
with open("samples", "rb") as file:
    while data := file.read(40):
        row = struct.unpack("10f", data)
        ahrs.update(row[:3], row[3:6], row[6:9], row[9])
        print(*ahrs.quaternion)
"""


def test_the_manifest_lists_ahrs_with_the_filters_and_calibration_and_nothing_else():
    manifest = json.loads((ROOT / MANIFEST).read_text())
    files = [*sources.LIBRARY.glob("fusion/**/*.py"), *sources.LIBRARY.glob("calibration/**/*.py")]
    files += [sources.LIBRARY / "__init__.py", sources.LIBRARY / "ahrs.py"]
    names = [path.relative_to(sources.LIBRARY.parent).as_posix() for path in files]
    assert sorted(manifest["urls"]) == sorted([name, name] for name in names)
    assert manifest["version"] == VERSION


@pytest.mark.install
def test_it_installs_alone_with_mip():
    board = EmulatedBoard()
    mip_install(board, MANIFEST)
    source = (
        "from ninedof.ahrs import Ahrs\na = Ahrs()\na.update((0, 0, -90), (0, 0, 1), None, 0.1)"
    )
    assert float(board.execute(source + "\nprint(a.angles_deg()[2])")) == pytest.approx(9, abs=0.1)


@pytest.mark.emulator
def test_the_manifests_files_are_enough_and_agree_with_cpython():
    samples = sampled(Script(Hold(0.5), Tumble()), 6, rate_hz=40, jitter=0.3)
    data = b"".join(struct.pack("<10f", *g, *a, *m, duration_s) for g, a, m, duration_s in samples)
    urls = json.loads((ROOT / MANIFEST).read_text())["urls"]
    files = {f"lib/{name}": (ROOT / "firmware" / source).read_bytes() for name, source in urls}
    board = EmulatedBoard(files=files | {"samples": data})
    printed = board.execute("from ninedof.ahrs import Ahrs" + FEED, timeout_s=60)
    ahrs = Ahrs(calibrated=True)
    expected = [ahrs.update(*sample) or ahrs.quaternion for sample in samples]
    assert errors_deg(np.loadtxt(printed.splitlines()), expected)[:, 0].max() < 0.05
    assert board.execute("print(ahrs.check())").startswith("ok")
    with pytest.raises(Exception, match="TypeError: accel_g must be three numbers"):
        board.execute("ahrs.update((0, 0, 0), ('0', '0', '1'), None, 0.01)")


def test_the_example_calibrates_another_sensor_and_keeps_the_result():
    rig, truth = presets.beside_iron(Script(Hold(1.5), Tumble()))
    board = VirtualBoard(rig, {MAIN: EXAMPLE, "lsm9ds1.py": LSM9DS1})
    board.read_until(b"ok, if", timeout_s=60)
    board.run(0.5)
    stored = json.loads(board.files()["calibration.json"])
    assert stored["hard_iron_ut"] == pytest.approx(truth.hard_iron_ut, abs=4)


@pytest.mark.emulator
def test_the_example_follows_a_turn_on_the_emulated_board():
    motion = Script(Hold(2.5), Turn("z", -60, 0.5, world=True), start=pose(("z", -40), ("x", 30)))
    rig, truth = presets.beside_iron(motion)
    files = {MAIN: EXAMPLE, "lsm9ds1.py": LSM9DS1}
    files["calibration.json"] = json.dumps(truth.to_dict()).encode()
    board = EmulatedBoard(rig, build_files("pico") | files)
    board.run(3.4)
    angles = re.findall(rb"roll (\S+) pitch (\S+) heading (\S+)\r", board.read())[-1]
    assert list(map(float, angles)) == pytest.approx((0, 30, 100), abs=4)


def test_the_manuals_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    samples = sampled(Script(start=pose(("z", -100))), 0.01)
    names = dict(zip(("gyro_dps", "accel_g", "mag_ut", "duration_s"), *samples, strict=True))
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "ahrs.md").read_text(), re.DOTALL)
    assert blocks
    for block in blocks:
        exec(block, names)
    assert error_deg(names["ahrs"].quaternion, (1, 0, 0, 0)) < 1  # level, with no fit for north
