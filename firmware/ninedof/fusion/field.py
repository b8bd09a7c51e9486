"""Tells the earth's field from a disturbed one, and adopts a new field that stays.

A field here is a complex number, level + j downward, so its angle is the inclination.
"""

from ninedof.fusion.tuning import (
    DEVIATION_MEMORY_S,
    EVIDENCE_RATIO,
    FIELD_TOLERANCE,
    LEAST_EVIDENCE_S,
    LIKELY_SHARE,
    MAGNET_GONE_S,
    MEAN_DEVIATION_MEMORY_S,
    MOST_DEVIATION,
    MOST_EVIDENCE_S,
    MOST_REMEMBERED_DEVIATION,
    MOST_ROUGHNESS,
    REFERENCE_MEMORY_S,
    ROUGHNESS_MEMORY_S,
    STRONGEST_EARTH_UT,
    SUSPECT_SHARE,
    TURNING_SHORTCUT,
    WEAKEST_EARTH_UT,
)


class FieldMonitor:
    """`deviation` is 1 at the tolerance and grows with the square of the distance.

    `roughness` is the same for the strength alone, which no error of the filter's can cause.
    """

    def __init__(self) -> None:
        self.reference = self._candidate = 0j
        self.deviation = self.roughness = self.evidence_s = self.candidate_s = 0.0
        self.restart(None)

    def restart(self, known_ut: "float | None") -> None:
        self.known_ut = known_ut
        self.mean_deviation = self._judged_s = 0.0

    def adopt(self, field: complex, evidence_s: float = 0.0) -> None:
        self.reference = field
        self.evidence_s = evidence_s
        self.deviation = self.candidate_s = 0.0

    def is_suspect(self, field: complex) -> bool:
        """Whether the reference is young and this is of an unlikely strength, as near a magnet."""
        return self.evidence_s < MOST_EVIDENCE_S and not self._is_likely(field, SUSPECT_SHARE)

    def judge(self, field: complex, swerve: float, span_s: float, turning: float) -> bool:
        """Take one step's field, and return whether it has become the reference.

        `swerve` is the squared angle from north that the gyro's errors cannot explain, and
        `turning` goes from 0 at rest to 1.
        """
        reference = self.reference
        scale = 1.0 / abs(reference)
        square = (abs(field) * scale - 1.0) ** 2
        share = span_s / (span_s + ROUGHNESS_MEMORY_S)
        self.roughness += (min(square / FIELD_TOLERANCE, MOST_ROUGHNESS) - self.roughness) * share
        square = (abs(field - reference) * scale) ** 2
        square += swerve * (reference.real * scale) ** 2
        deviation = min(square / FIELD_TOLERANCE, MOST_DEVIATION)
        # It rises at once and falls slowly: a magnet passes through the right strength too.
        share = span_s / (span_s + DEVIATION_MEMORY_S)
        self.deviation = max(deviation, self.deviation + (deviation - self.deviation) * share)
        self._judged_s = min(self._judged_s + span_s, MEAN_DEVIATION_MEMORY_S)
        change = min(self.deviation, MOST_REMEMBERED_DEVIATION) - self.mean_deviation
        self.mean_deviation += change * span_s / self._judged_s
        evidence_s = span_s * (1.0 + turning)
        if self.deviation >= 1.0:
            # The reference still creeps, in case it was itself the outlier.
            share = span_s / min(self.evidence_s + 1.0, REFERENCE_MEMORY_S) / self.deviation**2
            self.reference += (field - reference) * min(share, 1.0)
            return self._consider(field, evidence_s, turning)
        self.evidence_s = min(self.evidence_s + evidence_s, MOST_EVIDENCE_S)
        self.reference += (field - reference) * (span_s / min(self.evidence_s, REFERENCE_MEMORY_S))
        self.candidate_s = 0.0
        if not self.known_ut and self.evidence_s == MOST_EVIDENCE_S:
            self.known_ut = abs(reference)
        return False

    def _consider(self, field: complex, evidence_s: float, turning: float) -> bool:
        if (abs(field - self._candidate) / abs(field)) ** 2 > FIELD_TOLERANCE:
            self.candidate_s = 0.0
        self.candidate_s += evidence_s
        self._candidate += (field - self._candidate) * (evidence_s / self.candidate_s)
        was_likely = self._is_likely(self.reference, LIKELY_SHARE)
        if self._is_likely(self._candidate, LIKELY_SHARE) and not was_likely:
            needed_s = MAGNET_GONE_S
        elif was_likely and self.known_ut:
            needed_s = MOST_EVIDENCE_S
        else:
            least_s = LEAST_EVIDENCE_S * (1.0 - TURNING_SHORTCUT * turning)
            needed_s = min(max(EVIDENCE_RATIO * self.evidence_s, least_s), MOST_EVIDENCE_S)
        if self.candidate_s < needed_s:
            return False
        self.adopt(self._candidate, self.candidate_s)
        return True

    def _is_likely(self, field: complex, tolerance: float) -> bool:
        if self.known_ut:
            return abs(abs(field) / self.known_ut - 1.0) < tolerance
        return WEAKEST_EARTH_UT < abs(field) < STRONGEST_EARTH_UT
