"""Calibrates whichever of the three sensors a log allows."""

from ninedof.calibration.model import Calibration
from ninedof_tools.calibrate.faces import FACES, Faces, faces_verdict
from ninedof_tools.calibrate.fitting import Result, collect, fit
from ninedof_tools.calibrate.report import report
from ninedof_tools.errors import NinedofError
from ninedof_tools.logs import LogOptions, LogSource, read_log
from ninedof_tools.terminal.progress import progress_bar


def fit_log(
    log: LogSource, options: LogOptions, old: Calibration, is_field_only: bool
) -> tuple[Result, str]:
    """The result, and the words for it. Raises NinedofError if the log shows nothing."""
    faces = Faces()
    with progress_bar("reading") as progress:
        samples = read_log(log, options, "magnetometer" if is_field_only else "any", progress)
        readings, cubes = collect(samples if is_field_only else faces.watching(samples))
    remarks = []
    if not faces.missing:
        try:
            old = Calibration.from_dict(faces.fit(), old)
        except ValueError as error:
            raise NinedofError(f"the six faces give no accelerometer's errors: {error}") from None
        remarks.append(f"The accelerometer, from six faces: {faces_verdict(faces.fit())}")
    try:
        with progress_bar("fitting") as progress:
            result = fit(None if is_field_only else readings, cubes, old, progress)
    except NinedofError as error:
        if remarks:
            result = Result(
                old, None, None, f"No field fit: {error}." if len(cubes) else "", cubes
            )
        elif len(cubes) or len(readings.times_s):
            raise
        else:
            missing = faces.missing if len(faces.missing) < len(FACES) else ["each face"]
            raise NinedofError(
                "without a gyro and its times, or a magnetometer, a log needs rests on six faces: "
                f"add two seconds with {', '.join(missing)} up"
            ) from None
    return result, "\n\n".join(filter(None, [report(result, old), *remarks]))
