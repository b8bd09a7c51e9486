"""What MicroPython does from a hard reset on: boot.py, main.py, then the REPL."""

from collections.abc import Callable

from ninedof_tools.sim.virtual.processor import Halt
from ninedof_tools.sim.virtual.runtime import Runtime, describe_exception
from ninedof_tools.sim.virtual.usb import CTRL_C, UsbSerial

_CTRL_A, _CTRL_B, _CTRL_D, _CTRL_E = 0x01, 0x02, 0x04, 0x05
_ENTER, _BACKSPACES = 0x0D, (0x08, 0x7F)
_RAW_BANNER = "raw REPL; CTRL-B to exit\n>"


class Interpreter:
    """`main` runs where the board has no main.py. `new_runtime` does a soft reset."""

    def __init__(
        self, usb: UsbSerial, main: tuple[bytes, str] | None, new_runtime: Callable[[], Runtime]
    ) -> None:
        self.runtime = new_runtime()
        self.at_repl = False
        self.crash: Exception | None = None  # what ended boot.py or main.py
        self._usb = usb
        self._main = main
        self._new_runtime = new_runtime
        self._is_raw = False

    def run(self) -> None:
        """Never returns, but ends with `Halt`."""
        while True:
            self._run_at_boot("boot.py", None)
            if not self._is_raw:
                self._run_at_boot("main.py", self._main)
            self.at_repl = True
            while self._raw_repl() if self._is_raw else self._friendly_repl():
                self._is_raw = not self._is_raw
            self.at_repl = False
            self._usb.write_text("MPY: soft reboot\n")
            self.runtime = self._new_runtime()

    def _run_at_boot(self, name: str, default: tuple[bytes, str] | None) -> None:
        source = self.runtime.files.content(name)
        script = default if source is None else (source, name)
        if script and (error := self._execute(*script)):
            if isinstance(error, Exception):
                self.crash = error
            self._usb.write_text(describe_exception(error))

    def _execute(self, source: bytes, path: str, show: bool = False) -> BaseException | None:
        try:
            self.runtime.execute(source, path, show=show)
        except Halt:
            raise
        except SystemExit:
            pass
        except BaseException as error:
            return error
        return None

    def _raw_repl(self) -> bool:
        """Returns True to change to the other REPL, and False for a soft reset."""
        say = self._usb.write_text
        say(_RAW_BANNER)
        source = bytearray()
        while (byte := self._usb.read_byte()) != _CTRL_B:
            if byte == _CTRL_D and not source:
                say("OK\n")
                return False
            if byte == _CTRL_A:
                # The answer to a request for raw-paste mode is "understood, but not offered".
                say("R\0" if source == bytes((_CTRL_E, ord("A"))) else _RAW_BANNER)
            elif byte == _CTRL_D:
                say("OK")
                error = self._execute(bytes(source), "<stdin>")
                say(f"\x04{describe_exception(error) if error else ''}\x04>")
            elif byte != CTRL_C:
                source.append(byte)
                continue
            source.clear()
        say("\n")
        return True

    def _friendly_repl(self) -> bool:
        """Returns as `_raw_repl` does. It takes one line at a time."""
        say = self._usb.write_text
        say(f"{self.runtime.banner}\n>>> ")
        line = bytearray()
        while (byte := self._usb.read_byte()) not in (_CTRL_A, _CTRL_D):
            if byte in (_ENTER, CTRL_C, _CTRL_B):
                say(f"\n{self.runtime.banner}\n" if byte == _CTRL_B else "\n")
                if byte == _ENTER and (error := self._execute(bytes(line), "<stdin>", show=True)):
                    say(describe_exception(error))
                line.clear()
                say(">>> ")
            elif byte in _BACKSPACES:
                say("\b \b" if line else "")
                del line[-1:]
            elif byte >= ord(" "):
                line.append(byte)
                self._usb.write(bytes((byte,)))
        say("\n")
        return byte == _CTRL_A
