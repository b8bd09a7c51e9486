"""The firmware's loop: estimates out, commands in, and sleep for the rest."""

from micropython import const

from ninedof import VERSION
from ninedof.device.collector import BLOCK_BYTES, ESTIMATE_BYTES, SEARCH_BYTES, Collector
from ninedof.device.heap import ROOM, Loan
from ninedof.protocol.link import Link
from ninedof.protocol.output import Output

if False:
    from collections.abc import Iterator

    from ninedof.hints import Board

_FLOOD_BYTES = const(1500)  # in one second; the longest command is 600
_UNLOAD_AFTER_S = const(3)  # without a command; a tool that polls the board asks more often
_COMMAND_BYTES = const(7000)  # of heap, for the code of the commands and a reply
_BYTES_PER_CHARACTER = const(16)  # for its copies while it is taken apart
_RETRY_MS = const(4)  # between writes to a port that is full


class Streamer:
    """Speaks docs/protocol.md on a board's serial port."""

    def __init__(self, board: "Board") -> None:
        self.board = board
        self.link = Link(board)
        self.link.say("ninedof %s on %s" % (VERSION, board.name))
        ROOM.measure()
        with ROOM:
            from ninedof.device.assembly import Assembly

            self.sensor = Assembly(board, self.link.say)
            self._output = Output(self.sensor, self.link)
        self._answer: "Iterator[None] | None" = None
        self._review_ms = self._unload_in_s = 0
        self._command_code = Loan()
        self._collector = Collector()
        if not self.sensor.upkeep.calibration.has_field:
            self.link.say("not calibrated: turn the board every way until the heading is valid")

    def run(self) -> None:
        """Stream until Ctrl-C."""
        try:
            while True:
                try:
                    self._cycle()
                    self._idle()
                except Exception as error:
                    self._survive(error)
        finally:
            ROOM.is_small = False
            self.board.release_watchdog()

    def _cycle(self) -> None:
        sensor = self.sensor
        tracker = sensor.tracker
        collector = self._collector
        has_estimate = tracker.work()
        self._output.send(has_estimate)
        if has_estimate:
            collector.garbage_bytes += ESTIMATE_BYTES
        if tracker.has_new_block:
            sensor.upkeep.tend()
            self._output.announce_calibration()
            collector.garbage_bytes += BLOCK_BYTES + SEARCH_BYTES * sensor.upkeep.is_searching()
        if tracker.now_ms >= self._review_ms:
            self._review_ms = tracker.now_ms + 1000
            self._review_second()
        if collector.garbage_bytes >= collector.room_bytes and collector.is_due(tracker.wait_ms()):
            self.board.clock.sleep_ms(1)  # USB stands still meanwhile, so let the line out first
            collector.collect()

    def _idle(self) -> None:
        link = self.link
        sleep_ms = self.board.clock.sleep_ms
        if self._answer:
            self._continue_answer()
        while True:
            received = link.received
            # A command under way is finished first, so that replies keep their order.
            if not self._answer:
                command = link.receive()
                if command is not None:
                    self._begin_answer(command)
            if link.pending_bytes:
                link.flush()
            wait_ms = self.sensor.tracker.wait_ms()
            if not wait_ms:
                return
            # Input is drained at once, because Ctrl-C is not seen behind a full buffer.
            if link.received == received:
                if not link.pending_bytes:
                    sleep_ms(wait_ms)
                    return
                sleep_ms(min(wait_ms, _RETRY_MS))

    def _begin_answer(self, command: memoryview) -> None:
        self._collector.garbage_bytes += _COMMAND_BYTES
        self._answer = self._answer_steps(command)
        self._continue_answer()

    def _answer_steps(self, command: memoryview) -> "Iterator[None]":
        if ROOM.is_small:
            self.sensor.upkeep.make_room(_COMMAND_BYTES + _BYTES_PER_CHARACTER * len(command))
        for is_last_try in (False, True):
            try:
                from ninedof.protocol.commands import answer_steps

                yield from answer_steps(command, self.sensor, self.link, self.board.name)
                return
            except MemoryError:  # enough was free, but in pieces. No command minds a repeat.
                if is_last_try:
                    raise
                self.sensor.upkeep.make_room()

    def _continue_answer(self) -> None:
        self._unload_in_s = _UNLOAD_AFTER_S
        with ROOM:
            for _ in self._answer or ():
                return
            self._answer = None
            if ROOM.is_small:  # it has room for the code of one command at a time
                self._unload_commands()
            self._output.load_formats()
            self._output.announce_calibration()
            self.link.flush()
        self.board.feed_watchdog(self.sensor.settings.watchdog == "on")

    def _unload_commands(self) -> None:
        self._unload_in_s = 0
        self._command_code.end()

    def _review_second(self) -> None:
        self.board.feed_watchdog(self.sensor.settings.watchdog == "on")
        if self.link.received > _FLOOD_BYTES:
            self.sensor.faults.event("input_flood", "%d bytes in a second" % self.link.received)
        self.link.received = 0
        if self._unload_in_s:
            self._unload_in_s -= 1
            if not self._unload_in_s:
                self._unload_commands()

    def _survive(self, error: Exception) -> None:
        # A slip of ours, or a heap that someone else has filled, must not end the stream.
        sensor = self.sensor
        self.board.clock.sleep_ms(20)
        try:
            self.board.feed_watchdog(sensor.settings.watchdog == "on")
            sensor.faults.event("internal_error", type(error).__name__)
            if self._answer:
                self._answer = None
                self._command_code.end()
                self.link.reply("error internal: " + type(error).__name__)
            elif not isinstance(error, MemoryError):
                self._output.load_formats()
                sensor.ahrs.restart(sensor.upkeep.calibration)
            self.link.flush()
        except MemoryError:
            pass
