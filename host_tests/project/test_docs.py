"""The README's commands, the examples, and the docs' and manifests' hold on the code."""

import json
import re
import shlex
import subprocess
import sys

import pytest

from host_tests.harness import served, served_live, start
from ninedof import VERSION
from ninedof.settings.rules import RULES
from ninedof_tools.install import sources
from ninedof_tools.install.build import library_files
from ninedof_tools.sim import presets
from ninedof_tools.sim.motion import Hold, Script, Still, Tumble, pose

ROOT = sources.MAIN.parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
README = PAGES[0].read_text()
# What makes each of the README's commands end by itself.
ENDINGS = {"demo": "--seconds 1", "watch": "--count 5", "record": "--seconds 1"}
TESTED_ELSEWHERE = ("flash", "view")  # on the emulator, and in Chromium


def commands(program):
    return [
        line.split("#")[0].strip()
        for line in re.findall(rf"^{program} (.*)", README, re.MULTILINE)
    ]


def test_the_readmes_commands_run(ninedof, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    rig, _ = presets.beside_iron(Script(Tumble()))
    lines = [line for line in commands("ninedof") if line not in TESTED_ELSEWHERE]
    assert len(lines) >= 6
    with served(rig=rig, calibration=None) as (_, port):
        monkeypatch.setenv("NINEDOF_PORT", port.name)
        for line in lines:
            if line == "doctor":
                rig.motion = Script(Hold(1))
            outcome = ninedof(*shlex.split(f"{line} {ENDINGS.get(line.split()[0], '')}"))
            assert outcome.status == 0, (line, outcome)


def test_the_readmes_three_lines_run():
    names = {"gyro_dps": (0, 0, 0), "accel_g": (0, 1, 0), "mag_ut": None, "duration_s": 0.04}
    exec(re.search(r"```python\n(.*?)```", README, re.DOTALL)[1], names)
    assert names["ahrs"].quaternion == pytest.approx(pose(("x", 90)), abs=1e-3)


def test_the_readmes_make_targets_run_what_it_says():
    for target in commands("make"):
        plan = subprocess.run(
            ["make", "--dry-run", target], cwd=ROOT, capture_output=True, text=True
        )
        assert ("pytest" if target == "test" else f"ninedof {target}") in plan.stdout


def test_the_host_examples_run():
    def run(name, *words):
        command = [sys.executable, ROOT / "examples" / "host" / name, *words]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    assert run("run_filter.py") == "roll 0.0 pitch 0.0 heading 90.0\n"
    with served_live(Still(pose(("x", 30)))) as (_, port):
        words = run("read_board.py", port.name).splitlines()[-1].split()
    assert float(words[3]) == pytest.approx(30, abs=0.5)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [each.lower().replace(" ", "-") for each in headings], anchor


def test_the_protocol_page_names_every_setting_and_status_key():
    page = (ROOT / "docs" / "protocol.md").read_text()
    assert [name for name in [*RULES, *start().command("status")] if f"`{name}`" not in page] == []


def test_the_mip_manifests_list_the_whole_library():
    manifests = [ROOT / "package.json", *sources.DRIVERS.glob("*.json")]
    for manifest in manifests:
        content = json.loads(manifest.read_text())
        assert content["version"] == VERSION
        assert all((manifest.parent / source).is_file() for _, source in content["urls"])
    listed = {f"lib/{name[:-2]}mpy" for name, _ in json.loads(manifests[0].read_text())["urls"]}
    assert library_files("armv6m").keys() <= listed
