"""The epochs stage: one pass over a recording to calibrate it, and a second to make its epochs."""

import os
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wristflow.devices.base import ArrayRecording, Recording
from wristflow.devices.clock import SECOND_NS
from wristflow.devices.reader import open_recording
from wristflow.devices.stream import no_samples
from wristflow.errors import RecordingError
from wristflow.settings.epochs import CalibrationSettings, EpochSettings
from wristflow.settings.reading import ReadingSettings
from wristflow.signal.calibration import Fit, fit, report_of
from wristflow.signal.epochs import EPOCH_S, epoch_columns, filter_rate_hz
from wristflow.signal.filters import can_filter
from wristflow.signal.measures import MINUTE_S
from wristflow.signal.records import Calibration, CalibrationReport, Epochs, Facts
from wristflow.signal.spans import Span, spans
from wristflow.signal.stillness import StillWindows, still_windows

#: Given a device's id and a recording's start, a calibration from another wear of that device, if any.
Borrow = Callable[[str, int], Calibration | None]
_Fitter = Callable[[Any, StillWindows, CalibrationSettings], Fit]


def open_for_engine(
    path: str | os.PathLike[str], reading: ReadingSettings, settings: EpochSettings
) -> Recording:
    """A raw file as the chosen engine reads it, not yet calibrated."""
    if settings.engine == "native":
        return open_recording(path, reading)
    from wristflow.signal import actipy_engine

    return actipy_engine.resample(actipy_engine.read(Path(path), reading), settings)


def make_epochs(
    path: str | os.PathLike[str],
    reading: ReadingSettings,
    settings: EpochSettings,
    borrow: Borrow | None = None,
) -> Epochs:
    """A raw file's epochs. A file without a usable sample raises `RecordingError`.

    As in accelerometer and actinet, the whole file is calibrated, whatever `start` and `end` keep of it.
    """
    read: Callable[[Path, ReadingSettings], Any] = open_recording
    fitter: _Fitter = _native_fit
    if settings.engine == "actipy":
        from wristflow.signal import actipy_engine

        read, fitter = actipy_engine.read, actipy_engine.calibrate
    chosen = None
    if reading.start or reading.end:
        whole = reading.model_copy(update={"start": None, "end": None})
        with suppress(RecordingError):  # the part that was chosen may be the only sound one
            chosen = _calibrate(read(Path(path), whole), settings, borrow, fitter)
    recording = read(Path(path), reading)
    chosen = chosen or _calibrate(recording, settings, borrow, fitter)
    if settings.engine == "native":
        return _epochs(recording, settings, chosen)
    epochs = _epochs(actipy_engine.resample(recording, settings), settings, chosen)
    return actipy_engine.with_raw_counts(epochs, recording)


def epochs_of(recording: Recording, settings: EpochSettings, borrow: Borrow | None = None) -> Epochs:
    """An open recording's epochs. `borrow` is called exactly when it has no calibration of its own."""
    return _epochs(recording, settings, _calibrate(recording, settings, borrow, _native_fit))


def labelled_epochs(xyz: NDArray[np.floating], rate_hz: float, measure_rate_hz: float = 10) -> Epochs:
    """The epochs of (n, 3) evenly spaced samples in g that start at time zero, taken as calibrated."""
    settings = EpochSettings.of("ukb", measure_rate_hz=measure_rate_hz, calibration={"fit": False})
    return epochs_of(ArrayRecording(xyz, rate_hz), settings)


class _Chosen(NamedTuple):
    calibration: Calibration
    report: CalibrationReport
    notes: list[str]


def _native_fit(_: Recording, still: StillWindows, rules: CalibrationSettings) -> Fit:
    return fit(still, rules)


def _calibrate(
    recording: Recording, settings: EpochSettings, borrow: Borrow | None, fitter: _Fitter
) -> _Chosen:
    """The recording's own calibration, else a borrowed one, else none."""
    rules = settings.calibration
    if not rules.fit and borrow is None:
        return _Chosen(Calibration(), CalibrationReport(good=True), [])
    still = still_windows(recording, rules)
    own = fitter(recording, still, rules) if rules.fit else Fit(None)
    found = own.calibration
    notes = [f"The recording could not calibrate itself: {own.failure}."] if own.failure else []
    if found is None and borrow is not None:
        found = borrow(recording.info.device_id, _start_ns(recording))
        if found is not None and any(found.temperature_g_per_c) and still.temperature_c is None:
            notes.append("The calibration of another wear needs a temperature, which this recording lacks.")
            found = None
        elif found is not None:
            notes.append("The calibration is borrowed from another wear of the same device.")
    applied = found or Calibration()
    report = replace(
        report_of(still, applied),
        good=found is not None or not rules.fit,
        own_data=own.calibration is not None,
        iterations=own.iterations,
        **own.reported,
    )
    return _Chosen(applied, report, notes)


def _start_ns(recording: Recording) -> int:
    for chunk in recording.chunks():
        return int(chunk.time_ns[0])
    raise no_samples(recording.path, recording.log)


def _epochs(recording: Recording, settings: EpochSettings, chosen: _Chosen) -> Epochs:
    info = recording.info
    calibration, report, notes = chosen
    stored: dict[str, bytearray] = defaultdict(bytearray)  # grows in place, where joining pieces would copy
    clock = _Clock()
    for span in spans(recording, MINUTE_S, with_light=True):
        clock.follow(span)
        columns = epoch_columns(span, calibration, settings, info.range_g)
        for name, values in columns.items():
            stored[name] += values.tobytes()
    if clock.start_ns is None:
        raise no_samples(recording.path, recording.log)
    table = pd.DataFrame(
        {name: np.frombuffer(stored[name], columns[name].dtype) for name in stored}, copy=False
    )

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
        first, stop = time_ns.searchsorted((span.start_ns, span.stop_ns)).tolist()
        for restart in span.runs[1:-1].tolist():
            if first <= restart < stop:
                self.interrupts += 1
                self.interrupt_ns += int(time_ns[restart] - time_ns[restart - 1])
        if self.start_ns is None:
            self.start_ns = span.start_ns
        elif first == 0:  # the sample before lies beyond the margin
            self.interrupts += 1
            self.interrupt_ns += int(time_ns[0]) - self.end_ns
        self.end_ns = int(time_ns[stop - 1])
