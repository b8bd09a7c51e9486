"""The words with which `ninedof calibrate` ends."""

from ninedof.calibration.model import Calibration
from ninedof_tools.calibrate.advice import verdict
from ninedof_tools.calibrate.fitting import Result
from ninedof_tools.calibrate.summary import missing_moves, tables


def report(result: Result, old: Calibration) -> str:
    """The field's verdict comes first; then, if the motion was used, all the rest."""
    field, whole = result.field, result.whole
    paragraphs = []
    if field:
        is_level = bool(whole and field is whole.field and whole.decision.level_axis is not None)
        words = verdict(result.calibration.to_dict(), field.coverage_percent, is_level)
        if field.stray_percent >= 1:
            words += f" {field.stray_percent:.0f} % of the readings were left out as disturbed."
        paragraphs.append(words)
    elif whole and whole.has_magnetometer:
        paragraphs.append("Partly done: the motion did not show the magnetometer's iron.")
    if result.remark:
        paragraphs.append(result.remark)
    if whole:
        paragraphs.append(tables(whole, old, whole.has_magnetometer and field is whole.field))
        if moves := missing_moves(whole):
            heading = "What was not shown keeps its old value. To calibrate that too:"
            paragraphs.append("\n  ".join([heading, *moves]))
    return "\n\n".join(paragraphs)
