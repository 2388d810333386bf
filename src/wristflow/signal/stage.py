"""The epochs stage: one pass over a recording to calibrate it, and a second to make its epochs."""

import os
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wristflow.devices.base import ArrayRecording, Recording
from wristflow.errors import RecordingError
from wristflow.settings.epochs import CalibrationSettings, EpochSettings
from wristflow.settings.reading import ReadingSettings
from wristflow.signal.calibration import Fit, StillWindows, fit, still_windows
from wristflow.signal.epochs import EPOCH_S, epoch_columns, filter_rate_hz
from wristflow.signal.filters import can_filter
from wristflow.signal.measures import MINUTE_S
from wristflow.signal.records import Calibration, CalibrationReport, Epochs, Facts
from wristflow.signal.spans import SECOND_NS, Span, spans

#: Given a device's id and a recording's start, a calibration from another wear of that device, if any.
Borrow = Callable[[str, int], Calibration | None]


def open_for_engine(
    path: str | os.PathLike[str], reading: ReadingSettings, settings: EpochSettings
) -> Recording:
    """A raw file as the chosen engine reads it, not yet calibrated."""
    from wristflow.devices.reader import open_recording

    return open_recording(path, reading)


def make_epochs(
    path: str | os.PathLike[str],
    reading: ReadingSettings,
    settings: EpochSettings,
    borrow: Borrow | None = None,
) -> Epochs:
    """A raw file's epochs. A file without a usable sample raises `RecordingError`."""
    return epochs_of(open_for_engine(path, reading, settings), settings, borrow)


def epochs_of(recording: Recording, settings: EpochSettings, borrow: Borrow | None = None) -> Epochs:
    """An open recording's epochs. `borrow` is called exactly when it has no calibration of its own."""
    info = recording.info
    calibration, report, notes = _calibrate(recording, settings, borrow)
    pieces: dict[str, list[NDArray[Any]]] = defaultdict(list)
    clock = _Clock()
    for span in spans(recording, MINUTE_S, with_light=True):
        clock.follow(span)
        for name, values in epoch_columns(span, calibration, settings, info.range_g).items():
            pieces[name].append(values)
    if clock.start_ns is None:
        raise _no_samples(recording)
    table = pd.DataFrame({name: np.concatenate(pieces.pop(name)) for name in list(pieces)}, copy=False)

    resample_rate_hz = info.rate_hz if settings.resampling == "stretch" else settings.resample_rate_hz
    facts = Facts(
        device=info.device,
        device_id=info.device_id,
        rate_hz=info.rate_hz,
        start_ns=clock.start_ns,
        end_ns=clock.end_ns,
        epoch_s=EPOCH_S,
        measure_rate_hz=float(settings.measure_rate_hz),
        resample_rate_hz=float(resample_rate_hz),
        utc_offset_s=info.utc_offset_s,
        requested_start_ns=info.requested_start_ns,
        samples=int(table["samples"].sum()),
        filled_samples=int(table["filled"].sum()),
        resampled_samples=round((clock.end_ns - clock.start_ns) / SECOND_NS * resample_rate_hz) + 1,
        read_errors=recording.log.read_errors,
        dropped_samples=recording.log.dropped_samples,
        interrupts=clock.interrupts,
        interrupt_s=clock.interrupt_ns / SECOND_NS,
        calibration=calibration,
        calibration_report=report,
        notes=tuple(dict.fromkeys([*recording.log.notes, *notes, *_rate_notes(settings, info.rate_hz)])),
    )
    return Epochs(table, facts)


def labelled_epochs(xyz: NDArray[np.floating], rate_hz: float, measure_rate_hz: float = 10) -> Epochs:
    """The epochs of (n, 3) evenly spaced samples in g that start at time zero, taken as calibrated."""
    calibration = CalibrationSettings.of("ukb", fit=False)
    settings = EpochSettings.of("ukb", measure_rate_hz=measure_rate_hz, calibration=calibration)
    return epochs_of(ArrayRecording(xyz, rate_hz), settings)


def _calibrate(
    recording: Recording, settings: EpochSettings, borrow: Borrow | None
) -> tuple[Calibration, CalibrationReport, list[str]]:
    still, own = _own_calibration(recording, settings)
    if own.calibration is not None:
        return own.calibration, still.report(own.calibration, True, True, own.iterations), []
    notes = [f"The recording could not calibrate itself: {own.failure}."] if own.failure else []
    lent = None
    if borrow is not None:
        first = next(spans(recording, MINUTE_S), None)
        if first is None:
            raise _no_samples(recording)
        lent = borrow(recording.info.device_id, first.start_ns)
        lacks_temperature = first.raw.temperature_c is None or still.temperature_c is None
        if lent is not None and any(lent.temperature_g_per_c) and lacks_temperature:
            notes.append("The calibration of another wear needs a temperature, which this recording lacks.")
            lent = None
    if lent is not None:
        notes.append("The calibration is borrowed from another wear of the same device.")
    applied = lent or Calibration()
    good = lent is not None or not settings.calibration.fit
    return applied, still.report(applied, good, False, own.iterations), notes


def _own_calibration(recording: Recording, settings: EpochSettings) -> tuple[StillWindows, Fit]:
    if not settings.calibration.fit:
        return StillWindows(np.empty((3, 0)), np.empty(0)), Fit(None)
    rate_hz = settings.resample_rate_hz if settings.resampling == "linear" else None
    still = still_windows(recording, settings.calibration, rate_hz)
    return still, fit(still, settings.calibration)


def _no_samples(recording: Recording) -> RecordingError:
    return RecordingError(recording.path, "it holds no measured samples")


def _rate_notes(settings: EpochSettings, device_rate_hz: float) -> list[str]:
    notes = []
    rate_hz = filter_rate_hz(settings, device_rate_hz)
    if settings.lowpass != "none" and not can_filter(settings.lowpass_hz, rate_hz):
        notes.append(
            f"The {settings.lowpass_hz:g} Hz filter was skipped: "
            f"it is not below the Nyquist rate of a {rate_hz:g} Hz signal."
        )
    if device_rate_hz < settings.measure_rate_hz:
        notes.append(
            f"The one-minute measures are for {settings.measure_rate_hz} Hz, "
            f"but the recording has only {device_rate_hz:g} Hz."
        )
    return notes


@dataclass
class _Clock:
    """The first and last sample of the spans so far, and the interrupts between them."""

    start_ns: int | None = None
    end_ns: int = 0
    interrupts: int = 0
    interrupt_ns: int = 0

    def follow(self, span: Span) -> None:
        time_ns = span.raw.time_ns
        first, stop = time_ns.searchsorted((span.start_ns, span.stop_ns))
        restarts = span.restarts[(span.restarts >= first) & (span.restarts < stop)]
        self.interrupts += len(restarts)
        self.interrupt_ns += int((time_ns[restarts] - time_ns[restarts - 1]).sum())
        if self.start_ns is None:
            self.start_ns = span.start_ns
        elif first == 0:  # the sample before lies beyond the margin
            self.interrupts += 1
            self.interrupt_ns += int(time_ns[0]) - self.end_ns
        self.end_ns = int(time_ns[stop - 1])
