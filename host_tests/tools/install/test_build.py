"""`ninedof build`, and choosing a board."""

import json
import runpy
from pathlib import Path

import pytest

from ninedof_tools.errors import NinedofError
from ninedof_tools.install import sources
from ninedof_tools.install.build import board_names, build_files, is_our_main
from ninedof_tools.install.repl import Runtime

RELEASED_MAIN = Path(__file__).with_name("main_0_1_0.txt").read_bytes()


@pytest.mark.parametrize("name", board_names())
def test_build_writes_what_flash_installs(ninedof, tmp_path, name):
    (tmp_path / "lib/ninedof").mkdir(parents=True)
    (tmp_path / "lib/ninedof/stale.mpy").write_bytes(b"")
    assert ninedof("build", "--board", name, "--output", tmp_path).status == 0
    files = {
        path.relative_to(tmp_path).as_posix(): path.read_bytes() for path in tmp_path.rglob("*.*")
    }
    assert files == build_files(name)
    assert all(data.startswith(b"M\x06") for path, data in files.items() if path.endswith("mpy"))
    # The third byte of a file with native code names its processor: armv6m or armv7emsp.
    if name != "pyboard":  # whose modules are packed
        is_rp2350 = name.startswith("pico2")
        assert files["lib/ninedof/device/assembly.mpy"][2] >> 2 == (7 if is_rp2350 else 4)


def test_build_replaces_the_output_of_an_earlier_release(ninedof, tmp_path, monkeypatch):
    later_main = tmp_path / "later.py"
    later_main.write_text("import something_new\n")
    monkeypatch.setattr(sources, "MAIN", later_main)
    output = tmp_path / "output"
    (output / "lib/ninedof/gone").mkdir(parents=True)
    (output / "lib/ninedof/gone/old.mpy").write_bytes(b"")
    (output / "main.py").write_bytes(RELEASED_MAIN.replace(b"\n", b"\r\n"))
    assert ninedof("build", "--board", "pico", "--output", output).status == 0
    assert (output / "main.py").read_text() == "import something_new\n"
    assert not (output / "lib/ninedof/gone").exists()
    (output / "main.py").write_bytes(RELEASED_MAIN + b"print('mine')")
    assert "is not ninedof's" in ninedof("build", "--board", "pico", "--output", output).err


def test_a_later_release_will_know_this_main(monkeypatch):
    main = sources.MAIN.read_bytes()
    monkeypatch.setattr(sources, "MAIN", sources.LIBRARY / "__init__.py")
    assert is_our_main(main), "main.py has changed: add its digest in install/build.py"


def test_the_manifest_freezes_every_module(monkeypatch):
    frozen = set()

    def package(name, files=None, base_path="."):
        folder = Path(base_path, name)
        paths = [folder / each for each in files] if files else folder.rglob("*.py")
        for path in paths:
            module(path.relative_to(base_path), base_path)

    def module(name, base_path="."):
        assert Path(base_path, name).is_file()
        frozen.add(f"lib/{Path(name).with_suffix('.mpy').as_posix()}")

    monkeypatch.chdir(sources.MAIN.parents[1])
    runpy.run_path("manifest.py", {"package": package, "module": module})
    built = build_files("pico").keys() | build_files("pyboard").keys()
    assert built - frozen == {"main.py", "lib/ninedof_board.mpy", "lib/ninedof/modules.pack"}
    by_mip = json.loads(Path("package.json").read_text())["urls"]
    assert {f"lib/{name[:-2]}mpy" for name, _ in by_mip} <= frozen
    assert not any("hints" in path for path in frozen)


def test_flash_detects_the_board_and_refuses_an_old_micropython():
    def runtime(machine, mpy_version=(6, 3)):
        return Runtime("1.x", machine, "rp2", mpy_version, "armv6m", False)

    assert runtime("Raspberry Pi Pico2 with RP2350").choose_board().name == "pico2"
    assert runtime("Raspberry Pi Pico2 with RP2350-RISCV").choose_board().name == "pico2"
    assert runtime("Raspberry Pi Pico 2 W with RP2350").choose_board().name == "pico2_w"
    assert runtime("Pololu 3pi+ 2040 Robot").choose_board(has_pins=True).name == "other_rp2"
    with pytest.raises(NinedofError, match="--sda and --scl, or give --board"):
        runtime("Some Feather with RP2040").choose_board()
    with pytest.raises(NinedofError, match=r"micropython\.org/download"):
        runtime("Raspberry Pi Pico with RP2040", (6, 2)).check()
