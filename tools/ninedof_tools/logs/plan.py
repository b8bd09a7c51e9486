"""How a whole log is to be read, and what of that the user should be told."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress

from ninedof_tools.logs.choice import Choice, Need
from ninedof_tools.logs.layout import Channel, Layout, sensor_channel, time_channel
from ninedof_tools.logs.options import LogOptions
from ninedof_tools.logs.programs import stated_rate_hz
from ninedof_tools.logs.rows import Readings, read_rows
from ninedof_tools.logs.samples import Numbered, joined
from ninedof_tools.logs.sheet import Sheet
from ninedof_tools.logs.text import LogError, located, quoted
from ninedof_tools.logs.turning import Reading
from ninedof_tools.logs.units import ARBITRARY_FIELD_UT, QUANTITIES, accel_unit_for


class Plan:
    """A layout for each file that is read, the leading sensor's first."""

    def __init__(
        self,
        chosen: Mapping[str, Choice],
        options: LogOptions,
        need: Need,
        warn: Callable[[str], None],
    ) -> None:
        self.for_filter = need in ("motion", "inertial")
        self._chosen, self._warn = chosen, warn
        self.channels = {name: sensor_channel(*choice, options) for name, choice in chosen.items()}
        if not self.for_filter:
            self._keep_what_calibrates(need)
        sheets = list(dict.fromkeys(chosen[sensor].sheet for sensor in self.channels))
        self.leader = sheets[0]
        self.rate_hz = options.rate_hz
        self.layouts = []
        for sheet in sheets:
            mine = {
                name: each for name, each in self.channels.items() if chosen[name].sheet is sheet
            }
            try:
                time = self._time(sheet, options, len(sheets) > 1)
            except LogError as error:
                raise error.naming(sheet.part.name) from None
            self.layouts.append(Layout(sheet, mine | ({"time": time} if time else {})))
        if time := self.layouts[0].channels.get("time"):
            self.channels["time"] = time

    @property
    def timed(self) -> bool:
        return "time" in self.channels or self.rate_hz is not None

    @property
    def reading(self) -> Reading:
        worth = {name: channel.worth for name, channel in self.channels.items()}
        if self.layouts[0].clock:
            del worth["time"]
        axes = {name: channel.axes for name, channel in self.channels.items()}
        return Reading(worth, axes, self.rate_hz)

    def samples(self) -> Iterator[Numbered]:
        return joined([self._read(layout) for layout in self.layouts], self.channels)

    def notes(self, name: str) -> Iterator[str]:
        """What was recognised, chosen among rivals, and assumed."""
        told = []
        for quantity, channel in self.channels.items():
            sheet = self._chosen[quantity].sheet if quantity != "time" else self.leader
            rivals = sum(column.quantity == quantity for column in sheet.columns)
            source = quoted(min(channel.columns, key=lambda column: column.axis).name)
            if sheet.part.name != name and quantity != "time":
                source = sheet.part.title
            elif not channel.assumed and rivals <= len(channel.columns) and quantity != "gravity":
                continue
            what = QUANTITIES.get(quantity, "gravity, which is added,")
            told.append(f"{what} from {source} {channel.assumed}".strip())
        if self.rate_hz and self.rate_hz == stated_rate_hz(self.leader.table.top):
            told.append(f"the stated {self.rate_hz:g} rows a second")
        program = self._chosen["accel"].sheet.program if "accel" in self.channels else None
        if program := program or self.leader.program:
            yield f"{name}: recognised {'; '.join(filter(None, (program.name, program.remark)))}"
        if told:
            yield f"{name}: {'joined by time' if self.layouts[1:] else 'took'} {', '.join(told)}"

    def _read(self, layout: Layout) -> Iterator[Readings]:
        name = layout.sheet.part.name
        if line := layout.sheet.table.stray_line:
            self._warn(located(name, line, "the rows above the header are left out"))
        try:
            yield from read_rows(layout, self.rate_hz, lambda *at: self._warn(located(name, *at)))
        except LogError as error:
            raise error.naming(name) from None

    def _time(self, sheet: Sheet, options: LogOptions, is_joined: bool) -> Channel | None:
        if not (self.for_filter or is_joined):
            # A calibration can do without time.
            with suppress(LogError):
                time = time_channel(sheet, options)
                if time:
                    return time if time.known and time.size > 0 else None
            self.rate_hz = self.rate_hz or stated_rate_hz(sheet.table.top)
            return None
        time = time_channel(sheet, options)
        if not time and not is_joined:
            self.rate_hz = self.rate_hz or stated_rate_hz(sheet.table.top)
        if not time and not self.rate_hz:
            cause = "there is no time column; give the rate with --rate-hz"
            raise LogError(sheet.table.header_line, cause)
        return time

    def _keep_what_calibrates(self, need: Need) -> None:
        """One sensor that cannot be read should not stand in the way of the others."""
        field = self.channels.get("mag")
        if field and field.known and field.worth == ARBITRARY_FIELD_UT:
            cause = (
                "the field is in arbitrary units, and a calibration is in uT; "
                "give the worth of one unit in uT with --mag-unit"
            )
            sheet = self._chosen["mag"].sheet
            if need == "magnetometer" or len(self.channels) == 1:
                raise LogError(sheet.table.header_line, cause).naming(sheet.part.name)
            self._leave_out("mag", cause)
        for sensor in ("accel", "gyro"):
            channel = self.channels.get(sensor)
            if channel and not channel.known and field and field.known and "mag" in self.channels:
                self._leave_out(sensor, f"its unit is not known; give it with --{sensor}-unit")
        accel = self.channels.get("accel")
        if accel and accel.known and "gravity" not in self.channels and len(self.channels) > 1:
            size_g = accel.size * abs(accel.worth)
            if not 0.4 < size_g < 2.5:
                unit = accel_unit_for(accel.size) if size_g > 1.0 else None
                hint = f"; try --accel-unit {unit}" if unit else ""
                self._leave_out("accel", f"gravity reads {size_g:.3g} g{hint}")

    def _leave_out(self, sensor: str, cause: str) -> None:
        del self.channels[sensor]
        if sensor == "accel":
            self.channels.pop("gravity", None)
        name = self._chosen[sensor].sheet.part.name
        self._warn(f"{name}: the {QUANTITIES[sensor]} is left out: {cause}")
