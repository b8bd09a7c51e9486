"""Talking to a board from Python: commands out, messages in."""

import contextlib
import dataclasses
import difflib
import secrets
import time
from collections import deque
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any, Self

from ninedof.settings.rules import RULES
from ninedof_tools.connection.ports import PortError, find_port, open_port
from ninedof_tools.connection.stream import StreamReader, printable
from ninedof_tools.errors import NinedofError
from ninedof_tools.messages import (
    Estimate,
    Lost,
    Message,
    RawBlock,
    Reply,
    Restart,
    Text,
    Unknown,
)

_POLL_S = 0.05
_FIRST_RETRY_S = 1.0
_QUIET_S = 2.0  # of no messages, after which the board is asked whether it still runs
_MAX_UNREAD = 100_000
_LEAVE_RAW_REPL = "\x02\r\n"  # Ctrl-B, which the firmware ignores


class CommandError(NinedofError):
    """The board refused a command. `name` is the error's name in docs/protocol.md."""

    def __init__(self, name: str, text: str) -> None:
        super().__init__(f"{text} ({name})")
        self.name = name


class NotRunningError(NinedofError):
    """The port is open, but the firmware does not answer."""


class AtPromptError(NotRunningError):
    """MicroPython answers in place of the firmware."""

    def __init__(self, port: str) -> None:
        super().__init__(
            f"the board on {port} is at the MicroPython prompt, where mpremote and Thonny leave "
            "it: `ninedof reset` starts the firmware again, and `ninedof flash` installs it"
        )
        self.port = port


class Client:
    """A connection to one board, for one thread.

    `timeout_s` bounds every wait for the board. It is long because a board may be emulated.
    """

    def __init__(self, port: str | None = None, timeout_s: float = 30.0) -> None:
        self.port = find_port(port)
        self.lost_estimates = 0
        #: The board's settings, kept up to date. Empty until it has first answered.
        self.settings: dict[str, Any] = {}
        self._timeout_s = timeout_s
        self._serial = open_port(self.port, _POLL_S, timeout_s)
        self._reader = StreamReader()
        self._unread: deque[Message] = deque(maxlen=_MAX_UNREAD)
        self._replies: deque[Reply] = deque(maxlen=1)
        self._changing_settings = False
        self._opened_at = self._heard_at = time.monotonic()
        self._has_answered = False
        self._has_estimate = False
        self._is_first_line = True
        # A greeting is `!ping` with a new number, then `!get`. Whatever is answered before the
        # number comes back is not for us, and raw samples have no scale until the settings come.
        self._greeting: int | None = None
        self._greeting_sent = self._greeting_returned = False
        self._greetings = 0
        self._retry_s = _FIRST_RETRY_S
        self._retry_at = 0.0
        self._held: list[Message] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._serial.close()

    def command(self, text: str) -> Any:
        """Run a command, given without its `!`, and return the reply's JSON value, or None.

        Messages that arrive meanwhile are kept for `messages()`.
        """
        if text != printable(text) or "!" in text:
            raise NinedofError(f"a command is one line of ASCII without '!', unlike {text!a}")
        self._finish_greeting()
        greetings = self._greetings
        self._replies.clear()
        self._changing_settings = text.strip().lower().startswith(("set", "defaults", "tare"))
        self._write(f"!{text}\r\n")
        deadline = time.monotonic() + self._timeout_s
        try:
            while not self._replies:
                self._receive()
                if not self._replies and (
                    self._greetings != greetings or time.monotonic() > deadline
                ):
                    name = text.partition(" ")[0]
                    raise NotRunningError(f"the board on {self.port} did not answer `{name}`")
        except (NotRunningError, KeyboardInterrupt):
            self._greet()  # so that a late reply is not taken for the next command's
            raise
        reply = self._replies.pop()
        if reply.error == "unknown_setting":
            raise CommandError(reply.error, self._suggest(text) + reply.value)
        if reply.error:
            raise CommandError(reply.error, reply.value)
        self._finish_greeting()
        return reply.value

    def poll(self) -> list[Message]:
        """Return the messages that have arrived, waiting 50 ms at most; there may be none."""
        self._fill()
        messages = list(self._unread)
        self._unread.clear()
        return messages

    def messages(self) -> Iterator[Message]:
        """Yield every message in order, for ever."""
        while True:
            self._fill()
            while self._unread:
                yield self._unread.popleft()

    def estimates(self) -> Iterator[Estimate]:
        """Yield every estimate in order, for ever; raise if the board sends none."""
        said = ""
        while True:
            deadline = time.monotonic() + self._timeout_s
            while True:
                self._fill()
                message = self._unread.popleft() if self._unread else None
                if isinstance(message, Estimate):
                    break
                if isinstance(message, Text):
                    said = f"; it says: {message.text}"
                if not self._unread:
                    self.check_format()
                    if time.monotonic() > deadline:
                        raise NinedofError(f"the board on {self.port} sends no estimates{said}")
            yield message

    def skip_backlog(self) -> None:
        """Drop all that the board has sent so far, so that the next estimate is a fresh one."""
        self._greet()
        self._finish_greeting()
        self._unread.clear()

    def check_format(self) -> None:
        """Raise if the board is known to be set to an output format that has no estimates."""
        output_format = printable(str(self.settings.get("format", "quaternion")))
        if output_format != "quaternion":
            raise NinedofError(
                f"the board's output format is `{output_format}`: "
                "run `ninedof config set format quaternion`"
            )

    def _suggest(self, command: str) -> str:
        """What to say first of a `get` or `set` whose setting the board does not know."""
        name = "".join(command.lower().split()[1:2])
        if name in RULES:
            return f"`{name}` needs newer firmware, which `ninedof flash` installs; "
        # People leave out the unit, or the end.
        nearest = [each for each in self.settings if name and each.startswith(name)]
        nearest = nearest or difflib.get_close_matches(name, self.settings, 1)
        if not nearest:
            return ""
        choices = " or ".join(f"`{printable(each)}`" for each in sorted(nearest))
        return f"there is no setting `{name}`: did you mean {choices}? In all "

    def _fill(self) -> None:
        if self._unread:
            return
        if self._greeting is None and (
            not self._greetings or time.monotonic() > self._heard_at + _QUIET_S
        ):
            self._heard_at = time.monotonic()
            self._greet()
        try:
            self._receive()
        except PortError:
            self._release_held()  # the last words come first; the next call raises
            if not self._unread:
                raise
        if not self._unread and time.monotonic() > self._heard_at + self._timeout_s:
            raise self._silence()

    def _finish_greeting(self) -> None:
        if not self._greetings:
            self._greet()
        deadline = time.monotonic() + self._timeout_s
        while self._greeting is not None:
            if time.monotonic() > deadline:
                raise self._silence()
            self._receive()

    def _silence(self) -> NotRunningError:
        return NotRunningError(
            f"no answer from {self.port} in {self._timeout_s:g} s: "
            "reset the board, or install the firmware with `ninedof flash`"
        )

    def _greet(self, retry_s: float = _FIRST_RETRY_S) -> None:
        # Below 2**30, so that the number is a small integer on every board.
        self._greeting = 10**8 + secrets.randbelow(9 * 10**8)
        self._greeting_sent = self._greeting_returned = False
        self._greetings += 1
        self._retry_s = retry_s

    def _send_greeting(self) -> None:
        self._greeting_sent = True
        self._retry_at = time.monotonic() + self._retry_s
        # No line end comes first: it would run a command that an earlier program left half typed.
        self._write(f"!ping {self._greeting}\r\n!get\r\n")

    def _write(self, text: str) -> None:
        try:
            self._serial.write(text.encode("ascii"))
        except OSError as error:
            raise PortError(f"lost the connection to {self.port}") from error

    def _receive(self) -> None:
        if not self._serial.is_open:
            raise PortError(f"the connection to {self.port} is closed")
        try:
            waiting = self._serial.in_waiting
            if self._greeting is not None:
                if self._greeting_sent and not waiting and time.monotonic() > self._retry_at:
                    # A booting board drops its input; a slow one must get time to answer.
                    # The raw REPL never would, but the ordinary one gives itself away.
                    self._write(_LEAVE_RAW_REPL)
                    self._greet(2 * self._retry_s)
                if not self._greeting_sent:
                    self._send_greeting()
            data = self._serial.read(waiting or 1)
        except OSError as error:
            raise PortError(f"lost the connection to {self.port}") from error
        for message in self._reader.feed(data):
            self._take(message)
        # Something that streams but never answers, such as a one-way link, can still be read.
        if not self._has_answered and time.monotonic() > self._opened_at + _FIRST_RETRY_S:
            self._release_held()

    def _take(self, message: Message) -> None:
        is_first, self._is_first_line = self._is_first_line, False
        if is_first and isinstance(message, Text):
            # While nobody listens, the start of one line waits in the board's USB hardware and
            # the buffer behind it is overwritten. So the first line may be spliced from two.
            return
        if isinstance(message, Unknown):
            # The firmware never echoes; the REPL does.
            if self._greeting is not None and f"!ping {self._greeting}" in message.text:
                raise AtPromptError(self.port)
        else:
            self._heard_at = time.monotonic()
        if isinstance(message, Reply):
            self._take_reply(message)
            return
        if isinstance(message, Restart):
            self._greet()
        self._held.append(message)
        if self._greeting is None:
            self._release_held()

    def _take_reply(self, reply: Reply) -> None:
        if self._greeting is None:
            self._replies.append(reply)
            if self._changing_settings and not reply.error:
                self._greet()
        elif reply == Reply(self._greeting):
            self._greeting_returned = True
            if not self._has_answered and not self._has_estimate:
                # Old estimates wait in the board's buffer for whoever opens the port next.
                self._held = [each for each in self._held if isinstance(each, Text)]
            self._has_answered = True
        elif self._greeting_returned and isinstance(reply.value, dict):
            self.settings = reply.value
            self._greeting = None
            self._release_held()

    def _release_held(self) -> None:
        for message, following in zip_longest(self._held, self._held[1:]):
            if isinstance(message, Estimate):
                if not self._has_estimate and isinstance(following, Lost | Restart):
                    continue  # old, and perhaps spliced
                self._has_estimate = True
            elif isinstance(message, Lost | Restart) and not self._has_estimate:
                continue  # the step from an old estimate to our first
            elif isinstance(message, Lost):
                self.lost_estimates += message.count
            elif isinstance(message, RawBlock) and self.settings:
                message = dataclasses.replace(
                    message,
                    gyro_range_dps=self.settings["gyro_range_dps"],
                    accel_range_g=self.settings["accel_range_g"],
                )
            self._unread.append(message)
        self._held.clear()
