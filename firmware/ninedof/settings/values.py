"""What a user can configure. docs/protocol.md lists the values."""

if False:
    from typing import Any

    from ninedof.hints import Quaternion


class Settings:
    """The defaults. Read the attributes freely; change them with `set`, which checks."""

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

    def set(self, name: str, value: object) -> None:
        """Take typed text or a JSON value. On ValueError nothing has changed."""
        from ninedof.settings.rules import parse

        setattr(self, name, parse(name, value))

    def to_dict(self) -> "dict[str, Any]":
        from ninedof.settings.rules import RULES

        values = {name: getattr(self, name) for name in RULES}
        values["fields"] = list(self.fields)
        values["tare"] = self.tare and list(self.tare)
        return values

    @staticmethod
    def from_dict(values: object) -> "Settings":
        """Absent names keep their defaults, and those of a later release are passed over."""
        from ninedof.settings.rules import RULES

        if not isinstance(values, dict):
            raise ValueError("settings must be a JSON object")
        settings = Settings()
        for name, value in values.items():
            if name in RULES:
                settings.set(name, value)
        return settings
