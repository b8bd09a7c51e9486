"""`ninedof build`, and choosing a board."""

import pytest

from ninedof_tools.errors import NinedofError
from ninedof_tools.install.build import board_names, build_files
from ninedof_tools.install.repl import Runtime


@pytest.mark.parametrize("name", board_names())
def test_build_writes_what_flash_installs(ninedof, tmp_path, name):
    (tmp_path / "lib/ninedof").mkdir(parents=True)
    (tmp_path / "lib/ninedof/stale.mpy").write_bytes(b"")
    assert ninedof("build", "--board", name, "--output", tmp_path).status == 0
    files = {
        path.relative_to(tmp_path).as_posix(): path.read_bytes() for path in tmp_path.rglob("*.*")
    }
    assert files == build_files(name)
    assert all(data.startswith(b"M\x06") for path, data in files.items() if path != "main.py")
    # The third byte of a file with native code names its processor: armv6m or armv7emsp.
    assert files["lib/ninedof/device/sensor.mpy"][2] >> 2 == (
        4 if name in ("pico", "pico_w") else 7
    )


def test_flash_detects_the_board_and_refuses_an_old_micropython():
    def runtime(machine, mpy_version=(6, 3)):
        return Runtime("1.x", machine, "rp2", mpy_version, "armv6m", False)

    assert runtime("Raspberry Pi Pico2 with RP2350").choose_board().name == "pico2"
    with pytest.raises(NinedofError, match="give --board"):
        runtime("Some Feather with RP2040").choose_board()
    with pytest.raises(NinedofError, match=r"micropython\.org/download"):
        runtime("Raspberry Pi Pico with RP2040", (6, 2)).check()
