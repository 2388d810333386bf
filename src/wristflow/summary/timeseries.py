"""The time series of a recording: 30 s rows with labels, and UK Biobank's 5 s rows without."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np
import pandas as pd

from wristflow.signal.runs import Indices, Mask
from wristflow.summary.clock import SECOND_NS, Clock, Times, offset_text
from wristflow.summary.measures import ROW_S, Measures
from wristflow.summary.steps.columns import STEP_TIMESERIES, STEPS
from wristflow.summary.steps.results import StepResults
from wristflow.summary.tracks import Floats, Track, filled

UKB_ROW_S = 5


@dataclass(frozen=True)
class _Day:
    time_ns: Times  # on the device's clock
    acc: Floats
    label: Indices  # -1 where there is none
    nonwear: Mask
    imputed: Mask
    energy: list[Floats]


def _commonest(shares: list[Floats], rows: int) -> Indices:
    """For each row, the index of the largest share; -1 where they are unknown."""
    return np.where(np.isnan(shares[0]), -1, np.argmax(shares, axis=0)) if shares else np.full(rows, -1)


def _row_labels(measures: Measures) -> Track:
    """The commonest label in each row."""
    labels = measures.labels.divided(ROW_S)
    if labels.step_s == ROW_S:
        return labels
    shares = [
        replace(labels, values=(labels.values == index).astype(np.float32)).averaged(ROW_S)
        for index in range(len(measures.labelling.labels))
    ]
    rows = replace(shares[0], values=np.argmax([share.values for share in shares], axis=0))
    return rows.where(measures.wear.is_clean(rows.time_ns, ROW_S))


def _days(measures: Measures) -> Iterator[_Day]:
    timeline, nonwear = measures.timeline, measures.wear.nonwear.divided(ROW_S)
    acc, labels = measures.wear.acc_every(ROW_S), _row_labels(measures)
    fills = [measures.behaviour_minutes[label].fill for label in measures.labelling.labels]
    usual_label = _commonest(fills, len(timeline.minute_ns))
    nonwear_rows = np.unique(nonwear.slots // (ROW_S // nonwear.step_s))
    energy = [
        (track.averaged(ROW_S), measures.energy_minutes[name]) for name, track in measures.energy.items()
    ]
    for first, stop in timeline.daily_slots(ROW_S):
        rows = np.arange(first, stop)
        time_ns = timeline.time_ns(rows, ROW_S)
        values, missing = filled(acc, measures.acc_minutes, first, stop)
        measured = labels.dense(first, stop, missing=-1)
        label = np.where(measured < 0, usual_label[timeline.minute_at(time_ns)], measured)
        yield _Day(
            time_ns,
            values,
            label,
            np.isin(rows, nonwear_rows),
            missing | (label != measured),
            [filled(*column, first, stop)[0] for column in energy],
        )


def _time_texts(clock: Clock, time_ns: Times) -> list[str]:
    """Local times in ISO 8601, with their offset where there is a zone, so that none occurs twice."""
    local = clock.local_ns(time_ns).view("datetime64[ns]")
    stamps = np.datetime_as_string(local, "ms" if time_ns[0] % SECOND_NS else "s").tolist()
    offsets = clock.offset_min(time_ns).tolist()
    suffix = {offset: offset_text(offset) if clock.zone else "" for offset in set(offsets)}
    return [stamp.replace("T", " ") + suffix[offset] for stamp, offset in zip(stamps, offsets, strict=True)]


def _number_texts(values: Floats, spelling: str = ".3f") -> list[str]:
    return [format(value, spelling) if value == value else "" for value in values.tolist()]


def write_timeseries(measures: Measures, file: BinaryIO, steps: StepResults | None = None) -> None:
    """A row that was not measured is marked `imputed`, and holds what is usual at its time of day."""
    labels = measures.labelling.labels
    step_names = [column.name for column in STEP_TIMESERIES] if steps else []
    header = io.StringIO()
    names = ["time", "acc", *labels, *measures.energy, *step_names, "imputed"]
    csv.writer(header, lineterminator="\n").writerow(names)
    file.write(header.getvalue().encode())
    label_cells = [",".join("1" if other == label else "0" for other in labels) for label in labels]
    label_cells.append("," * (len(labels) - 1))  # for the label -1
    for day in _days(measures):
        columns = [_time_texts(measures.timeline.clock, day.time_ns), _number_texts(day.acc)]
        if labels:
            columns.append([label_cells[label] for label in day.label.tolist()])
        columns += map(_number_texts, day.energy)
        if steps:
            counted = steps.rows(day.time_ns, ROW_S)
            columns += (
                _number_texts(counted[name], ".0f" if name == STEPS else ".3f") for name in step_names
            )
        columns.append(["1\n" if imputed else "0\n" for imputed in day.imputed.tolist()])
        file.write("".join(map(",".join, zip(*columns, strict=True))).encode())


def write_ukb_timeseries(measures: Measures, file: BinaryIO) -> None:
    """Field 90004. Its rows carry no time, so every 5 s from first to last has one, even in a long gap."""
    timeline, acc = measures.timeline, measures.wear.acc_every(UKB_ROW_S)
    first, stop = timeline.slot_range(UKB_ROW_S)
    start, end = map(timeline.clock.text, timeline.time_ns(np.array([first, stop - 1]), UKB_ROW_S).tolist())
    file.write(f"acceleration (mg) - {start} - {end} - sampleRate = {UKB_ROW_S} seconds,imputed\n".encode())
    day = 86400 // UKB_ROW_S
    for row in range(first, stop, day):
        values, missing = filled(acc, measures.acc_minutes, row, min(row + day, stop))
        rows = zip(_number_texts(values), missing.tolist(), strict=True)
        file.write("".join([f"{value},{imputed:d}\n" for value, imputed in rows]).encode())


def _row_flags(measures: Measures, lost_sleep: Track | None, time_ns: Times) -> pd.Categorical:
    """The flag of each row that holds a flagged epoch or window."""
    flagged = {
        "stuck axis": measures.wear.stuck,
        "suspect wear": measures.wear.suspect,
        "sleep removed": lost_sleep,
    }
    rows, codes = measures.timeline.slot_from(time_ns, ROW_S), np.full(len(time_ns), -1)
    for code, track in enumerate(flagged.values()):
        if track is not None:
            parts = track.divided(ROW_S)
            codes[(codes < 0) & np.isin(rows, parts.slots // (ROW_S // parts.step_s))] = code
    return pd.Categorical.from_codes(codes, pd.Index(flagged))


def frame(
    measures: Measures, steps: StepResults | None = None, lost_sleep: Track | None = None
) -> pd.DataFrame:
    """The rows of the time series as a table. See `Summary.frame`."""
    days = list(_days(measures))
    time_ns, acc, label, nonwear, imputed = (
        np.concatenate([getattr(day, name) for day in days])
        for name in ("time_ns", "acc", "label", "nonwear", "imputed")
    )
    return pd.DataFrame(
        {
            "time": measures.timeline.clock.local_ns(time_ns).view("datetime64[ns]"),
            "acc": acc,
            "behaviour": pd.Categorical.from_codes(label, list(measures.labelling.labels)),
            "nonwear": nonwear,
            "imputed": imputed,
            "flag": _row_flags(measures, lost_sleep, time_ns),
            **(steps.rows(time_ns, ROW_S) if steps else {}),
        }
    )
