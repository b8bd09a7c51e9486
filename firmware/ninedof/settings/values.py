"""What a user can configure. docs/protocol.md lists the values."""

if False:
    from typing import Any

    from ninedof.hints import Quaternion

NAMES = (
    "filter", "sensors", "frame", "mounting", "declination_deg", "tare", "accel_range_g",
    "gyro_range_dps", "gyro_delay_ms", "accel_delay_ms", "mag_delay_ms", "format", "fields",
    "auto_calibrate", "watchdog", "output_hz", "auto_save",
)  # fmt: skip


class Settings:
    """The defaults. Read the attributes freely; `changed` and `set` check a new value."""

    filter = "default"
    sensors = "9dof"
    frame = "enu"
    mounting = "+x+y+z"
    declination_deg: float = 0
    tare: "Quaternion | None" = None
    accel_range_g = 8
    gyro_range_dps = 2000
    gyro_delay_ms: float = 0
    accel_delay_ms: float = 0
    mag_delay_ms: float = 0
    format = "quaternion"
    fields: "tuple[str, ...]" = ()
    auto_calibrate = "on"
    watchdog = "off"
    output_hz = 25
    auto_save = "safe"

    def set(self, name: str, value: object) -> None:
        """Take typed text or a JSON value. On ValueError nothing has changed."""
        from ninedof.settings.rules import parse

        setattr(self, name, parse(name, value))

    def changed(self, name: str, value: object) -> "Settings":
        """A copy in which one setting differs."""
        settings = Settings()
        for key, old in self.__dict__.items():
            setattr(settings, key, old)
        settings.set(name, value)
        return settings

    def allows_unasked_writes(self, board_saves_safely: bool) -> bool:
        return self.auto_save == "on" or (self.auto_save == "safe" and board_saves_safely)

    def to_dict(self) -> "dict[str, Any]":
        values = {name: getattr(self, name) for name in NAMES}
        values["fields"] = list(self.fields)
        values["tare"] = self.tare and list(self.tare)
        return values

    @staticmethod
    def from_dict(values: object) -> "Settings":
        """Absent names keep their defaults, and those of a later release are passed over."""
        if not isinstance(values, dict):
            raise ValueError("settings must be a JSON object")
        settings = Settings()
        for name, value in values.items():
            if name in NAMES:
                settings.set(name, value)
        return settings
