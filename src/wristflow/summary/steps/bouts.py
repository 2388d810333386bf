"""Bouts of walking, which allow short pauses."""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
import pandas as pd

from wristflow.settings.steps import StepSummarySettings
from wristflow.summary.clock import MINUTE_NS, SECOND_NS
from wristflow.summary.steps.columns import BOUTS
from wristflow.summary.steps.series import Windows


def find_bouts(walking: list[int], min_share: float, max_idle: int) -> Iterator[tuple[int, int]]:
    """The first and last position of each bout, given the rising positions of the walking windows.

    A pause ends a bout if it is longer than `max_idle`, or takes its share of walking under `min_share`.
    """
    first = 0
    for index, last in enumerate(walking):
        if index + 1 < len(walking):
            idle, length = walking[index + 1] - last - 1, walking[index + 1] - walking[first]
            if idle == 0 or (idle <= max_idle and (index + 1 - first) / length >= min_share):
                continue
        yield walking[first], last
        first = index + 1


def bout_table(windows: Windows, settings: StepSummarySettings) -> pd.DataFrame:
    """A row of `BOUTS` for each bout. A missing window is a pause, and is left out of the statistics."""
    position = (windows.time_ns - windows.time_ns[:1]) // (windows.window_s * SECOND_NS)
    clock, rows, previous_ns = windows.timeline.clock, [], None
    for first, last in find_bouts(
        position[windows.walking].tolist(), settings.bout_min_share, settings.bout_max_idle
    ):
        inside = slice(*np.searchsorted(position, (first, last + 1)))
        start_ns, end_ns = windows.time_ns[inside][[0, -1]].tolist()
        cadence, enmo = windows.steps[inside] * 60 / windows.window_s, windows.enmo[inside]
        rows.append(
            (
                clock.text(start_ns),
                clock.text(end_ns),
                (last + 1 - first) * windows.window_s / 60,
                np.nan if previous_ns is None else (start_ns - previous_ns) / MINUTE_NS,
                int(windows.steps[inside].sum()),
                cadence.mean(),
                cadence.std(ddof=1) if len(cadence) > 1 else np.nan,
                *np.percentile(cadence, (25, 50, 75)),
                enmo.mean(),
                np.median(enmo),
            )
        )
        previous_ns = end_ns
    return pd.DataFrame(rows, columns=[column.name for column in BOUTS])


def write_bouts(table: pd.DataFrame, file: BinaryIO) -> None:
    file.write(table.to_csv(index=False, float_format="%.3f", lineterminator="\n").encode())
