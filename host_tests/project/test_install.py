"""Installs the package as users do, and runs it away from the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from ninedof_tools.install import sources
from ninedof_tools.install.build import build_files
from ninedof_tools.sim.emulator import EmulatedBoard
from ninedof_tools.sim.rig import SensorRig
from ninedof_tools.sim.serial_port import serve

pytestmark = pytest.mark.install
ROOT = sources.MAIN.parents[1]
LOG = "time_s,ax_g,ay_g,az_g,gx_dps,gy_dps,gz_dps\n" + "".join(
    f"{row / 100},0,0,1,0,0,-90\n" for row in range(1, 101)
)


def run(*words, cwd, check=True):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    result = subprocess.run(
        list(map(str, words)), cwd=cwd, env=environment, capture_output=True, text=True
    )
    assert not (check and result.returncode), result.stdout + result.stderr
    return result


def wheel(folder):
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT, cwd=folder)
    path = next(folder.glob("*.whl"))
    tops = {name.split("/")[0] for name in zipfile.ZipFile(path).namelist()}
    assert {top for top in tops if not top.endswith(".dist-info")} == {"ninedof", "ninedof_tools"}
    return path


def git_url(folder):
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_ninedof_runs_its_demo_builds_flashes_and_replays(tmp_path, source):
    run(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    scripts = tmp_path / "venv" / ("Scripts" if os.name == "nt" else "bin")
    pins = ("--constraint", ROOT / "requirements.txt")
    run(scripts / "python", "-m", "pip", "install", *pins, source(tmp_path), cwd=tmp_path)

    def ninedof(*words, check=True):
        return run(shutil.which("ninedof", path=scripts), *words, cwd=tmp_path, check=check)

    assert "RMS error" in ninedof("demo", "--seconds", 2).stdout
    ninedof("build", "--board", "pyboard", "--output", "built")
    assert len(list((tmp_path / "built").rglob("*.*"))) == len(build_files("pyboard"))
    with serve(EmulatedBoard(SensorRig())) as port:
        assert "is streaming" in ninedof("flash", "--port", port.name).stdout
    (tmp_path / "log.csv").write_text(LOG)
    heading_deg = ninedof("replay", "log.csv").stdout.splitlines()[-1].split(",")[7]
    assert float(heading_deg) == pytest.approx(90, abs=0.1)
    assert "[plot] extra" in ninedof("replay", "log.csv", "--plot", "a.png", check=False).stderr
    assert "[emulator] extra" in ninedof("sim", "--emulator", check=False).stderr
