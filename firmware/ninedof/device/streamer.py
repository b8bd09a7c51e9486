"""The firmware's loop: estimates out, commands in, and sleep for the rest."""

import json

from micropython import const

from ninedof import VERSION
from ninedof.device.heap import Collector, unload
from ninedof.device.sensor import OrientationSensor
from ninedof.protocol.link import Link, line

if False:
    from collections.abc import Iterator

    from ninedof.hints import Board

_FLOOD_BYTES = const(1500)  # in one second; the longest command is 600
_CYCLES_PER_SECOND = const(25)
_UNLOAD_AFTER_S = const(3)
_ESTIMATE = b"Q,%d,%d,%s.%05d,%s.%05d,%s.%05d,%s.%05d"


def _decimal(part: float) -> "tuple[bytes, int]":
    # MicroPython formats an integer much faster than a float.
    count = round(part * 1e5)
    if count < 0:
        return (b"-1", 0) if count <= -100000 else (b"-0", -count)
    return (b"1", 0) if count >= 100000 else (b"0", count)


class Streamer:
    """Speaks docs/protocol.md on a board's serial port."""

    def __init__(self, board: "Board") -> None:
        self.board = board
        self.link = Link(board)
        self.link.say("ninedof %s on %s" % (VERSION, board.name))
        self.sensor = OrientationSensor(board, self.link.say)
        self._announced = self.sensor.calibration
        self._answer: "Iterator[None] | None" = None
        self._cycles = self._unload_in_s = 0
        self._was_dropping = False
        self._collector = Collector()
        if not self._announced.has_field:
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
            self.board.release_watchdog()

    def _cycle(self) -> None:
        sensor = self.sensor
        link = self.link
        self.board.feed_watchdog(sensor.settings.watchdog == "on")
        if link.pending:
            link.flush()
        # What waits from earlier cycles shows a host that is behind; this cycle's news does not.
        is_behind = bool(link.pending)
        if sensor._estimate():
            self._output(is_behind)
            has_time = self._collector.plan(sensor.wait_ms(), sensor._calibrator.is_fitting)
            sensor._calibrate(has_time)
            self._announce_calibration()
        self._cycles += 1
        if self._cycles == _CYCLES_PER_SECOND:
            self._cycles = 0
            self._review_second()

    def _output(self, is_behind: bool) -> None:
        sensor = self.sensor
        settings = sensor.settings
        if settings.format == "quaternion":
            w, x, y, z = sensor.quaternion
            parts = _decimal(w) + _decimal(x) + _decimal(y) + _decimal(z)
            text = _ESTIMATE % ((sensor.sequence, sensor.time_ms) + parts)
            lines = line(text, b"0", b",%d" % sensor.flags)
            if settings.fields:
                from ninedof.protocol.formats import extra_fields

                lines += extra_fields(sensor)
        else:
            from ninedof.protocol.formats import other_format

            lines = other_format(sensor)
        if is_behind:
            self.link.send(lines, -1)
            self._was_dropping = True
        else:
            self.link.send(lines)
            self.link.flush()
            if self._was_dropping:
                self._was_dropping = False
                sensor.faults.event("host_behind", "lines were dropped while it did not read")

    def _announce_calibration(self) -> None:
        sensor = self.sensor
        if sensor.calibration is not self._announced:
            self._announced = sensor.calibration
            text = json.dumps(sensor.calibration.to_dict())
            self.link.say("calibration %d %s" % (sensor.sequence + 1, text), 2048)

    def _idle(self) -> None:
        sensor = self.sensor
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
                    from ninedof.protocol.commands import answer_steps

                    self._answer = answer_steps(self, command)
                    self._continue_answer()
            if link.pending:
                link.flush()
            wait_ms = sensor.wait_ms()
            if not wait_ms:
                return
            # Input is drained at once, because Ctrl-C is not seen behind a full buffer.
            if link.received == received:
                if not link.pending:
                    sleep_ms(wait_ms)
                    sensor.wait_ms()
                    return
                sleep_ms(min(wait_ms, 4))

    def _continue_answer(self) -> None:
        self._unload_in_s = _UNLOAD_AFTER_S
        for _ in self._answer or ():
            return
        self._answer = None
        self._announce_calibration()

    def _review_second(self) -> None:
        if self.link.received > _FLOOD_BYTES:
            self.sensor.faults.event("input_flood", "%d bytes in a second" % self.link.received)
        self.link.received = 0
        if self._unload_in_s:
            self._unload_in_s -= 1
            if not self._unload_in_s:
                unload("protocol.commands", "device.control", "settings.rules")
                unload("fusion.alignment", "calibration.document", "calibration.progress")

    def _survive(self, error: Exception) -> None:
        # A slip of ours, or a heap that someone else has filled, must not end the stream.
        sensor = self.sensor
        self.board.clock.sleep_ms(20)
        try:
            sensor.wait_ms()
            sensor.faults.event("internal_error", type(error).__name__)
            if self._answer:
                self._answer = None
                self.link.say("error internal: " + type(error).__name__, 2048)
            elif not isinstance(error, MemoryError):
                sensor._restart_filter(sensor.settings)
            self.link.flush()
        except MemoryError:
            pass
