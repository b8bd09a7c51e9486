"""Runs the check over a stream of samples."""

from collections.abc import Iterator, Sequence

import numpy as np

from ninedof_tools.logs.blocks import Sample
from ninedof_tools.logs.checks import ESCAPE
from ninedof_tools.logs.samples import Numbered, windows
from ninedof_tools.logs.text import LogError, Warn
from ninedof_tools.logs.turning.cure import Reading, complaint
from ninedof_tools.logs.turning.fit import LONGEST_STEP_S, SHORTEST_STEP_S
from ninedof_tools.logs.turning.verdict import Turning, Verdict

_PLAIN_STEP_S = 0.01


def checked_turning(
    numbered: Iterator[Numbered], reading: Reading, warn: Warn
) -> Iterator[Numbered]:
    """The same samples. Raises LogError as soon as they show that the log is misread."""
    check = _Check()
    for window in windows(numbered):
        if check.add([sample for _, sample in window]):
            break
        yield from window
    else:
        window = []
    verdict = check.verdict()
    if verdict.misread:
        raise LogError(None, f"{complaint(verdict, reading, check.step_s)} {ESCAPE}")
    if not any(each.counts for each in verdict.testimonies.values()) and (
        doubt := check.suspicion()
    ):
        warn(None, f"it seems that {complaint(doubt, reading, check.step_s)}")
    yield from window
    yield from numbered


def judge(numbered: Iterator[Numbered]) -> Verdict:
    """The verdict on as many of the samples as it takes."""
    check = _Check()
    any(check.add([sample for _, sample in window]) for window in windows(numbered))
    return check.verdict()


class _Check:
    """Rows that come unusually fast or slowly are also seen as a hundred to a second."""

    def __init__(self) -> None:
        self.step_s = 0.0
        self._views = [Turning()]
        self._final: Verdict | None = None

    def add(self, samples: Sequence[Sample]) -> bool:
        """Gives whether the verdict is final."""
        if not self.step_s and len(samples) > 1:
            self.step_s = float(np.median(np.diff([sample.time_s for sample in samples])))
            if not SHORTEST_STEP_S < self.step_s < LONGEST_STEP_S:
                self._views.append(Turning(_PLAIN_STEP_S / self.step_s))
        self._final = next(filter(None, (view.add(samples) for view in self._views)), None)
        return self._final is not None

    def verdict(self) -> Verdict:
        verdicts = [self._final] if self._final else [view.verdict() for view in self._views]
        return next((verdict for verdict in verdicts if verdict.misread), verdicts[0])

    def suspicion(self) -> Verdict | None:
        return self._views[0].suspicion()
