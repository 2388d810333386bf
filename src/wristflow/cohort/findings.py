"""The report's lists of what to look at. Each is cut short, so that a page stays small for any cohort."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from wristflow.cohort import exclusions
from wristflow.cohort.files import printable
from wristflow.cohort.records import Member
from wristflow.summary.flags import FLAGS, STUCK, Flag

MAX_ROWS = 300
_EXAMPLES = 3
_FAULTY_WEARS = 3  # a device that breaks late in a study has many good wears too
_MIN_FOR_FENCES = 20
_FENCE_IQRS = 3  # Tukey's "far out"
_PARTICULAR = re.compile(r"\d[\d.,:]*|(?<!\w)'[^']*'|\"[^\"]*\"|(?<!\w)/\S+")
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z\d])")

OUTLIER_RULE = (
    f"Recordings excluded for their mean acceleration and, once {_MIN_FOR_FENCES} are fit for analysis, "
    f"any of those with a value more than {_FENCE_IQRS} interquartile ranges outside the middle half. "
    "Acceleration is judged on a log scale, and behaviours on a square-root scale."
)
DEVICE_RULE = (
    "A wear is faulty if it has read errors or a stuck axis, is excluded for clipping or acceleration, "
    "or could not be calibrated from a day or more of wear. "
    f"A device is listed if half of its wears are faulty, or {_FAULTY_WEARS} are. Those with most come first."
)


class Listing(NamedTuple):
    head: Sequence[str]
    rows: Sequence[Sequence[object]]
    numeric: Sequence[int] = ()  # positions of the columns that hold numbers
    left_out: int = 0


def first_rows(head: Sequence[str], rows: Sequence[Sequence[object]], numeric: Sequence[int]) -> Listing:
    return Listing(head, rows[:MAX_ROWS], numeric, max(len(rows) - MAX_ROWS, 0))


def _examples(ids: Sequence[str]) -> str:
    return ", ".join(ids[:_EXAMPLES]) + (", \N{HORIZONTAL ELLIPSIS}" if len(ids) > _EXAMPLES else "")


def _grouped(title: str, messages: Iterable[tuple[str, str]]) -> Listing:
    """(id, message) pairs by the kind of message, the commonest first."""
    groups: dict[str, tuple[str, list[str]]] = {}
    for name, message in messages:
        groups.setdefault(_PARTICULAR.sub("#", message), (message, []))[1].append(name)
    ranked = sorted(groups.values(), key=lambda group: -len(group[1]))
    rows = [(printable(message), len(ids), _examples(ids)) for message, ids in ranked]
    return first_rows((title, "Recordings", "For example"), rows, (1,))


def failures(members: Sequence[Member]) -> Listing:
    return _grouped("Reason", ((member.id, _cause(member)) for member in members if member.reason))


def _cause(member: Member) -> str:
    """A reason without the file that it begins with."""
    reason = printable(member.reason)
    for file in (member.path, PurePath(member.path).name):
        reason = reason.removeprefix(f"{printable(file)}: ")
    return reason


def notes(recordings: pd.DataFrame) -> Listing:
    written = zip(recordings["id"], recordings["notes"], strict=True)
    sentences = ((name, note) for name, text in written if text for note in _SENTENCE_END.split(text))
    return _grouped("Note", sentences)


def _raised(recordings: pd.DataFrame) -> Iterator[tuple[Flag, pd.DataFrame]]:
    """Each quality flag that any recording has, with those recordings from the highest value down."""
    for flag in FLAGS:
        name = flag.column.name
        if name in recordings and (raised := recordings[name] > 0).any():
            yield flag, recordings[raised].sort_values(name, ascending=False, kind="stable")


def flags(recordings: pd.DataFrame) -> Listing:
    rows = [
        (
            flag.title,
            flag.column.name,
            len(flagged),
            int((flagged["exclusion"] == "").sum()),
            _examples(flagged["id"].tolist()),
        )
        for flag, flagged in _raised(recordings)
    ]
    return Listing(("Flag", "Summary column", "Recordings", "Of which kept", "Highest values"), rows, (2, 3))


def run_warnings(summary: pa.Table) -> list[str]:
    """A line for each quality flag that is raised. The table needs `id` and the columns of `FLAGS`."""
    values = {flag.column.name: exclusions.numbers(summary, flag.column.name) for flag in FLAGS}
    return [
        printable(
            f"{flag.title}: {len(flagged):,} recording(s), such as {_examples(flagged['id'].tolist())}. "
            f"See {flag.column.name} and notes in the summary."
        )
        for flag, flagged in _raised(pd.DataFrame({"id": summary["id"].to_pylist(), **values}))
    ]


def outliers(recordings: pd.DataFrame, labels: Sequence[str]) -> Listing:
    """Each recording with its furthest value. Those that were kept come first, from the furthest out."""
    fit = (recordings["exclusion"] == "").to_numpy()
    implausible = (recordings["exclusion"] == exclusions.IMPLAUSIBLE).to_numpy()
    acc_mg = recordings["acc_mg"].to_numpy()
    measures = [("Mean acceleration (mg)", acc_mg, np.log1p(acc_mg.clip(0)))]
    for label in labels:
        hours = 24 * recordings[f"{label}-overall-avg"].to_numpy()
        measures.append((f"{label} (hours a day)", hours, np.sqrt(hours.clip(0))))
    distances = np.array([_iqrs_outside(scaled, fit) for _, _, scaled in measures])
    listed = np.flatnonzero(implausible | (fit & (distances.max(axis=0) > _FENCE_IQRS)))
    distances[1:, implausible] = -1
    medians = [pd.Series(values[fit]).dropna().quantile(0.5) for _, values, _ in measures]
    ids, rows = recordings["id"].tolist(), []
    for row in listed[np.lexsort((-distances.max(axis=0)[listed], implausible[listed]))]:
        furthest = distances[:, row].argmax()
        name, values, _ = measures[furthest]
        rows.append(
            (ids[row], name, values[row], medians[furthest], "excluded" if implausible[row] else "kept")
        )
    return first_rows(("Recording", "Measure", "Value", "Cohort's median", "In analysis"), rows, (2, 3))


def _iqrs_outside(values: np.ndarray, fit: np.ndarray) -> np.ndarray:
    """How many interquartile ranges each value lies outside the middle half of the fit ones."""
    reference = values[fit & ~np.isnan(values)]
    if len(reference) < _MIN_FOR_FENCES:
        return np.zeros(len(values))
    low, high = np.percentile(reference, (25, 75))
    return np.nan_to_num(np.maximum(low - values, values - high) / ((high - low) or np.inf))


def suspect_devices(recordings: pd.DataFrame) -> Listing:
    faults = pd.DataFrame(
        {
            "uncalibrated": (recordings["exclusion"] == exclusions.POOR_CALIBRATION)
            & (recordings["wear_days"] >= 1),
            "clipped": recordings["exclusion"] == exclusions.CLIPPED,
            "implausible": recordings["exclusion"] == exclusions.IMPLAUSIBLE,
            "with read errors": recordings["read_errors"] > 0,
            "with a stuck axis": recordings.get(STUCK, 0) > 0,
        }
    )
    faulty = faults.any(axis=1)
    counts = (
        faults.assign(faulty=faulty, wears=1).groupby(recordings["device"]).sum().drop("", errors="ignore")
    )
    listed = counts["faulty"] >= np.minimum(counts["wears"] / 2, _FAULTY_WEARS)
    suspects = counts[listed].sort_values("faulty", ascending=False, kind="stable")
    wears = recordings[faulty].groupby("device")["id"]
    rows = [
        (
            device,
            int(count["wears"]),
            int(count["faulty"]),
            ", ".join(f"{count[fault]} {fault}" for fault in faults if count[fault]),
            _examples(wears.get_group(device).tolist()),
        )
        for device, count in suspects.head(MAX_ROWS).iterrows()
    ]
    return Listing(
        ("Device", "Wears", "Faulty", "Faults", "Recordings"), rows, (1, 2), len(suspects) - len(rows)
    )


def every_recording(recordings: pd.DataFrame) -> Listing:
    """A small cohort's recordings one by one; nothing for a larger one."""
    shown = {
        "id": "Recording",
        "device": "Device",
        "wear_days": "Wear (days)",
        "acc_mg": "Acceleration (mg)",
        "error_before_mg": "Calibration error before (mg)",
        "error_after_mg": "After (mg)",
        "exclusion": "Excluded for",
    }
    rows = recordings[list(shown)].to_numpy().tolist() if len(recordings) <= MAX_ROWS else []
    return Listing(list(shown.values()), rows, (2, 3, 4, 5))
