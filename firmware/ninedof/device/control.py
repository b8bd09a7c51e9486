"""Changes to a running sensor's settings and calibration. Loaded only when one is made."""

import gc

from ninedof.calibration.model import Calibration
from ninedof.device.heap import unload

if False:
    from ninedof.device.sensor import OrientationSensor
    from ninedof.settings.values import Settings

_FILTER_SETTINGS = ("filter", "sensors", "gyro_delay_ms", "accel_delay_ms", "mag_delay_ms")
_DEFAULT_MODULES = ("kalman", "tilt", "heading", "field", "offset", "rest")
_AN5023_MODULES = ("an5023", "an5023_gain", "least_squares", "tilt_error")


def change_setting(sensor: "OrientationSensor", name: str, value: object) -> None:
    # Settings are replaced, never changed, so that the stored ones stay as they are.
    settings = type(sensor.settings)()
    for key, old in sensor.settings.__dict__.items():
        setattr(settings, key, old)
    settings.set(name, value)
    use_settings(sensor, settings)


def use_settings(sensor: "OrientationSensor", settings: "Settings") -> None:
    old = sensor.settings
    sampler = sensor._sampler
    sensor.settings = sampler.settings = settings
    if settings.accel_range_g != old.accel_range_g:
        sampler.accel.restart()
    if settings.gyro_range_dps != old.gyro_range_dps:
        sampler.gyro.restart()
    if any(getattr(settings, name) != getattr(old, name) for name in _FILTER_SETTINGS):
        restart_filter(sensor)
    else:
        sensor._estimator.align(settings)
        sensor.quaternion = sensor._estimator.quaternion


def with_learnt_offset(sensor: "OrientationSensor") -> Calibration:
    """The calibration, with the filter's gyro offset as its starting value."""
    offset_dps = [round(rate, 4) for rate in sensor._estimator.filter.gyro_offset_dps]
    return Calibration.from_dict({"gyro_offset_dps": offset_dps}, sensor.calibration)


def restart_filter(sensor: "OrientationSensor") -> Calibration:
    """Start afresh from the learnt gyro offset; return the calibration that it starts from."""
    calibration = with_learnt_offset(sensor)
    # A pyboard has no room for both filters.
    sensor._estimator.filter = None
    for name in _DEFAULT_MODULES if sensor.settings.filter == "an5023" else _AN5023_MODULES:
        unload("fusion." + name)
    gc.collect()
    sensor._estimator = type(sensor._estimator)(sensor.settings, calibration)
    return calibration


def tare(sensor: "OrientationSensor", heading_only: bool) -> None:
    from ninedof.fusion.alignment import tare_for

    if sensor.sequence < 0:
        raise RuntimeError("there is no estimate yet")
    settings = sensor.settings
    pose = sensor._estimator.enu_quaternion
    change_setting(sensor, "tare", tare_for(pose, settings.tare, settings.frame, heading_only))
