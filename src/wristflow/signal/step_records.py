"""What the steps stage hands to the summaries. `StepFacts` survives a trip through JSON."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from wristflow.columns import Column
from wristflow.signal.records import Hmm

NOT_CLASSIFIED = -1

STEP_WINDOWS = (
    Column("time", "", "Start of the window, on the device's clock", "time"),
    Column("peaks", "", "Peaks of acceleration, which are steps if the window is walking", "int"),
    Column(
        "walking",
        "-1/0/1",
        "The detector's label before smoothing; -1 where no label could change the step count",
        "int",
    ),
    Column("enmo", "mg", "Mean acceleration (ENMO) of the window's samples, unfiltered"),
)
_TYPES = {"time": "datetime64[ns]", "peaks": np.int16, "walking": np.int8, "enmo": np.float32}


@dataclass(frozen=True)
class StepFacts:
    """What the summaries need to know of a step model, and of its run on one recording."""

    model: str
    window_s: int = 10  # divides 30
    min_steps: int = 1  # a window with fewer has none (stepcount's `steptol`)
    hmm: Hmm | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Steps:
    """A row of `STEP_WINDOWS` for each window without missing samples, on a grid from the first sample."""

    table: pd.DataFrame
    facts: StepFacts

    @classmethod
    def of(cls, parts: list[pd.DataFrame], facts: StepFacts) -> Self:
        """From consecutive pieces of the table, of which there may be none."""
        table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=list(_TYPES))
        return cls(table.astype(_TYPES), facts)

    @classmethod
    def failed(cls, model: str, reason: str) -> Self:
        """For a recording whose steps could not be counted: every step column is then present and empty."""
        return cls.of([], StepFacts(model, notes=(f"Steps were not counted: {reason.rstrip('.')}.",)))
