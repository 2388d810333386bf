"""How well a student agrees with its teacher on what was kept aside."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wristflow.training.distil.holdout import DAY_WINDOWS, HOUR_WINDOWS, MIN_PART
from wristflow.training.metrics import Scores, confusion, score_confusion

Z_95 = 1.96


class Agreement:
    """Takes the two models' final labels, a recording at a time."""

    def __init__(self, labels: tuple[str, ...]) -> None:
        self._labels = labels
        self._counts = np.zeros((len(labels), len(labels)), np.int64)
        self._days: list[NDArray[np.float64]] = []  # each is (teacher and student, labels), in hours

    def add(self, window: NDArray[np.int64], teacher: NDArray[np.int8], student: NDArray[np.int8]) -> None:
        both = (teacher >= 0) & (student >= 0)
        day = window // DAY_WINDOWS
        for number in np.unique(day[both]):
            rows = both & (day == number)
            counts = confusion(teacher[rows], student[rows], len(self._labels))
            self._counts += counts
            if rows.sum() >= MIN_PART * DAY_WINDOWS:
                self._days.append(np.stack([counts.sum(axis=1), counts.sum(axis=0)]) / HOUR_WINDOWS)

    @property
    def scores(self) -> Scores:
        """With the teacher's labels as the truth."""
        return score_confusion(self._counts, self._labels)

    def as_dict(self) -> dict[str, Any]:
        """The scores, and for each label the student's daily hours minus the teacher's (Bland and Altman).

        Only days with at least 12 hours of wear count for those, and limits need two such days.
        """
        daily = {}
        for index, label in enumerate(self._labels if self._days else ()):
            teacher, student = np.array(self._days)[:, :, index].T
            bias = float(np.mean(student - teacher))
            spread = Z_95 * float(np.std(student - teacher, ddof=1)) if len(teacher) > 1 else None
            daily[label] = {
                "teacher": float(teacher.mean()),
                "bias": bias,
                "limits_of_agreement": None if spread is None else [bias - spread, bias + spread],
            }
        return self.scores.as_dict() | {"days": len(self._days), "daily_hours": daily}
