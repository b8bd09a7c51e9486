"""Tells the earth's field from a disturbed one, and adopts a new field that stays.

A field here is a complex number, level + j downward, so its angle is the inclination.
"""

_TOLERANCE = 0.01  # squared: a field a tenth of its strength away is another field
_REFERENCE_MEMORY_S = 20.0
_DEVIATION_MEMORY_S = 0.75
# Evidence is the time that a field has held, with time spent turning counted twice.
_LEAST_EVIDENCE_S = 12.0
_MOST_EVIDENCE_S = 30.0
_TURNING_SHORTCUT = 0.7  # a field that holds while the board turns is not a magnet on the board
_EARTH_UT = (22.0, 68.0)


class FieldMonitor:
    """`deviation` is 1 at the tolerance and grows with the square of the distance."""

    def __init__(self) -> None:
        self.reference = self._candidate = 0j
        self.known_ut: "float | None" = None
        self.deviation = self.evidence_s = self.candidate_s = 0.0
        self.is_odd = False  # whether the newest field is off in strength or inclination

    def adopt(self, field: complex, evidence_s: float = 0.0) -> None:
        self.reference = field
        self.evidence_s = evidence_s
        self.deviation = self.candidate_s = 0.0
        self.is_odd = False

    def is_suspect(self) -> bool:
        """Whether the reference is young and of an unlikely strength, as beside a magnet."""
        return self.evidence_s < _MOST_EVIDENCE_S and not self._is_likely(self.reference, 0.25)

    def judge(self, field: complex, swerve: float, step_s: float, turning: float) -> bool:
        """Take one step's field, and return whether it has become the reference.

        `swerve` is the squared angle from north that the gyro's errors cannot explain, and
        `turning` goes from 0 at rest to 1.
        """
        reference = self.reference
        scale = 1.0 / abs(reference)
        distance = abs(field - reference) * scale
        level = reference.real * scale
        square = distance * distance
        self.is_odd = square > _TOLERANCE
        deviation = min((square + swerve * level * level) / _TOLERANCE, 50.0)
        # It rises at once and falls slowly: a magnet passes through the right strength too.
        share = step_s / (step_s + _DEVIATION_MEMORY_S)
        self.deviation = max(deviation, self.deviation + (deviation - self.deviation) * share)
        evidence_s = step_s * (1.0 + turning)
        if self.deviation < 1.0:
            self.evidence_s = min(self.evidence_s + evidence_s, _MOST_EVIDENCE_S)
            self.reference += (
                (field - reference) * step_s / min(self.evidence_s, _REFERENCE_MEMORY_S + step_s)
            )
            self.candidate_s = 0.0
            if not self.known_ut and self.evidence_s == _MOST_EVIDENCE_S:
                self.known_ut = abs(reference)
            return False

        distance = abs(field - self._candidate) / abs(field)
        if distance * distance > _TOLERANCE:
            self.candidate_s = 0.0
        self.candidate_s += evidence_s
        self._candidate += (field - self._candidate) * (evidence_s / self.candidate_s)
        was_likely = self._is_likely(reference, 0.08)
        if self._is_likely(self._candidate, 0.08) and not was_likely:
            needed_s = 2.1  # the magnet has gone
        elif was_likely and self.known_ut:
            needed_s = _MOST_EVIDENCE_S
        else:
            least_s = _LEAST_EVIDENCE_S * (1.0 - _TURNING_SHORTCUT * turning)
            needed_s = min(max(2.5 * self.evidence_s, least_s), _MOST_EVIDENCE_S)
        if self.candidate_s < needed_s:
            return False
        self.adopt(self._candidate, self.candidate_s)
        return True

    def _is_likely(self, field: complex, tolerance: float) -> bool:
        if self.known_ut:
            return abs(abs(field) / self.known_ut - 1.0) < tolerance
        return _EARTH_UT[0] < abs(field) < _EARTH_UT[1]
