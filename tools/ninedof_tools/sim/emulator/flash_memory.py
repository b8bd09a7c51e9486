"""The emulated board's flash memory: MicroPython, and a littlefs file system at its end."""

import struct
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from littlefs import LittleFS
from littlefs.context import UserContext

from ninedof_tools.errors import NinedofError

_FLASH_ADDRESS = 0x10000000
_FLASH_BYTES = 2 * 1024 * 1024
_SECTOR_BYTES = 4096
_PICO_SECTORS = 352
_PICO_W_SECTORS = 212
_UF2_BLOCK = struct.Struct("<8s4xII8xI476s4x")  # magic, address, size, family, payload
_UF2_MAGIC = b"UF2\nWQ]\x9e"
_RP2040_FAMILY = 0xE48BFF56


class FlashMemory:
    """Loads an image into `memory`, and reads and writes the files that follow it."""

    def __init__(self, memory: memoryview, image: Path) -> None:
        self._memory = memory[:_FLASH_BYTES]
        self._load(image)
        is_pico_w = b"Raspberry Pi Pico W" in self._memory.tobytes()
        self.board_name = "pico_w" if is_pico_w else "pico"
        self._sectors = _PICO_W_SECTORS if is_pico_w else _PICO_SECTORS
        self._storage = self._memory[-self._sectors * _SECTOR_BYTES :]

    def format(self, files: Mapping[str, bytes]) -> None:
        """Make a new file system that holds `files`, by path from the root."""
        buffer = bytearray(b"\xff" * len(self._storage))
        volume = self._open(buffer)
        volume.format()
        volume.mount()
        for name, content in files.items():
            path = PurePosixPath(name.lstrip("/"))
            if path.parent.name:
                volume.makedirs(str(path.parent), exist_ok=True)
            with volume.open(str(path), "wb") as file:
                file.write(content)
        volume.unmount()
        self._storage[:] = buffer

    def files(self) -> dict[str, bytes]:
        """Every file, by path from the root."""
        volume = self._open(bytearray(self._storage))
        volume.mount()
        files = {}
        for folder, _, names in volume.walk("/"):
            for name in names:
                path = f"{folder}/{name}".lstrip("/")
                with volume.open(path, "rb") as file:
                    files[path] = bytes(file.read())
        volume.unmount()
        return files

    def _open(self, buffer: bytearray) -> LittleFS:
        return LittleFS(
            context=UserContext(buffer=buffer),
            block_size=_SECTOR_BYTES,
            block_count=self._sectors,
            prog_size=256,
            mount=False,
        )

    def _load(self, image: Path) -> None:
        refusal = NinedofError(f"{image} is not a .uf2 image for the RP2040 (Pico or Pico W)")
        content = image.read_bytes()
        if not content or len(content) % _UF2_BLOCK.size:
            raise refusal
        for magic, address, size, family, payload in _UF2_BLOCK.iter_unpack(content):
            offset, payload = address - _FLASH_ADDRESS, payload[:size]
            fits = 0 <= offset <= _FLASH_BYTES - len(payload)
            if magic != _UF2_MAGIC or family != _RP2040_FAMILY or not fits:
                raise refusal
            self._memory[offset : offset + len(payload)] = payload
