"""The sleep window's error against polysomnography: the table in docs/validation.md.

    python benchmarks/sleep_window.py LABELLED

LABELLED holds the sets `ichi14` (sleep-lab nights) and `nurses` (awake, on shift). A night is only the time
in the lab, so each is set into a noon-to-noon day of nurses' shifts and then run through the summaries stage.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from wristflow.settings.summaries import SummarySettings
from wristflow.signal.epochs import EPOCH_S
from wristflow.signal.records import Epochs, Facts
from wristflow.signal.stage import labelled_epochs
from wristflow.summary.records import Context
from wristflow.summary.stage import summarise

SLEEP_STAGES = ("N1", "N2", "N3", "REM")
NOON = pd.Timestamp("2024-01-08 12:00")
HOUR = 3600 // EPOCH_S
BEDTIME = 10 * HOUR  # 22:00, in epochs from noon
METHODS = {"default": False, "strict_hdcza": True}
MEASURES = {
    "Onset": "sleep_onset_hour",
    "Offset": "sleep_offset_hour",
    "Window": "sleep_window_hours",
    "Duration": "sleep_duration_hours",
}


def bouts(folder: Path) -> Iterator[pd.DataFrame]:
    """The epochs of each bout in a labelled set. `asleep` is the score of the epoch's first sample."""
    for path in sorted(folder.glob("*.parquet")):
        table = pq.read_table(path)
        rate_hz = float(table.schema.metadata[b"rate_hz"])
        for _, bout in table.to_pandas().groupby("bout"):
            epochs = labelled_epochs(bout[["x", "y", "z"]].to_numpy(np.float32) / 1000, rate_hz).table
            first = (np.arange(len(epochs)) * EPOCH_S * rate_hz).astype(int)
            yield epochs.assign(asleep=bout["activity"].iloc[first].isin(SLEEP_STAGES).to_numpy())


def whole_day(night: pd.DataFrame, shifts: pd.DataFrame) -> Epochs:
    """Noon to noon: `shifts`, with `night` put in at bedtime."""
    table = pd.concat([shifts[:BEDTIME], night, shifts[BEDTIME:]], ignore_index=True)[: 24 * HOUR]
    table = table.assign(time=pd.date_range(NOON, periods=len(table), freq=f"{EPOCH_S}s", unit="ns"))
    return Epochs(
        table, Facts("", "", 50, NOON.value, (NOON + pd.Timedelta("24h") - pd.Timedelta("1s")).value)
    )


def errors_min(day: Epochs, strict: bool) -> dict[str, float]:
    """Our values less those of polysomnography, whose window runs from the first sleep to the last."""
    asleep = np.flatnonzero(day.table["asleep"])
    onset, offset = 12 + asleep[0] / HOUR, 12 + (asleep[-1] + 1) / HOUR
    scored = (onset, offset, offset - onset, len(asleep) / HOUR)
    settings = SummarySettings.of("ukb", phenotypes={"strict_hdcza": strict})
    night = summarise(day, None, settings, Context()).daily.iloc[0]
    return {
        name: 60 * (night[column] - truth)
        for (name, column), truth in zip(MEASURES.items(), scored, strict=True)
    }


def report_still_sleep(days: list[Epochs]) -> None:
    for protocol in ("ukb", "actinet"):
        unworn, asleep = [], []
        for day in days:
            rows = summarise(day, None, SummarySettings.of(protocol), Context()).frame()
            asleep.append(day.table["asleep"].to_numpy()[:: len(day.table) // len(rows)])
            unworn.append(rows["nonwear"].to_numpy() & asleep[-1])
        print(
            f"protocol {protocol}: {np.sum(unworn) / np.sum(asleep):.1%} of sleep is taken for non-wear, "
            f"on {np.any(unworn, axis=1).sum()} nights"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description="The sleep window's error against polysomnography.")
    parser.add_argument("labelled", type=Path, help="the folder that holds ichi14 and nurses")
    folder = parser.parse_args().labelled
    if missing := [name for name in ("ichi14", "nurses") if not any((folder / name).glob("*.parquet"))]:
        parser.error(f"{folder / missing[0]} holds no parquet files")

    shifts = pd.concat(bouts(folder / "nurses"), ignore_index=True)
    nights = [night for night in bouts(folder / "ichi14") if night["asleep"].any()]
    starts = np.linspace(0, len(shifts) - 24 * HOUR, len(nights)).astype(int)
    days = [whole_day(night, shifts[start:]) for night, start in zip(nights, starts, strict=True)]

    print(f"{len(days)} nights with scored sleep; errors in minutes\n")
    print("| Method | Value | Nights | Mean error | Mean absolute | Median absolute |\n" + "|---" * 6 + "|")
    for method, strict in METHODS.items():
        for name, errors in pd.DataFrame([errors_min(day, strict) for day in days]).items():
            figures = f"{errors.mean():+.0f} | {errors.abs().mean():.0f} | {errors.abs().median():.0f}"
            print(f"| {method} | {name} | {errors.count()} | {figures} |")
    print()
    report_still_sleep(days)


if __name__ == "__main__":
    main()
