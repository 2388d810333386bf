"""The epochs stage: a pass over a calibrated recording that makes its epochs."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wristflow.devices.base import ArrayRecording, Recording
from wristflow.devices.clock import SECOND_NS
from wristflow.devices.stream import no_samples
from wristflow.settings.epochs import EpochSettings
from wristflow.settings.reading import ReadingSettings
from wristflow.signal.calibration_stage import Source, borrowing, calibrate_open, on_whole_file, read_raw
from wristflow.signal.calibration_stage import calibrate as calibrate
from wristflow.signal.calibration_stage import with_borrowed as with_borrowed
from wristflow.signal.epochs import EPOCH_S, epoch_columns, filter_rate_hz
from wristflow.signal.filters import can_filter
from wristflow.signal.measures import MINUTE_S
from wristflow.signal.records import Calibrated, Calibration, Epochs, Facts
from wristflow.signal.spans import Span, spans
from wristflow.signal.stillness import still_windows

#: Given a device's id and a recording's start, a calibration from another wear of that device, if any.
Borrow = Callable[[str, int], Calibration | None]


def open_for_engine(path: Source, reading: ReadingSettings, settings: EpochSettings) -> Recording:
    """A raw file as the chosen engine reads it, not yet calibrated."""
    recording = read_raw(path, reading, settings)
    if settings.engine == "native":
        return recording
    from wristflow.signal import actipy_engine

    return actipy_engine.resample(recording, settings)


def calibrated_epochs(
    source: Source, reading: ReadingSettings, settings: EpochSettings, calibrated: Calibrated
) -> Epochs:
    """A recording's epochs under a calibration from `calibrate` or `with_borrowed`."""
    return _engine_epochs(read_raw(source, reading, settings), settings, calibrated)


def make_epochs(
    path: Source, reading: ReadingSettings, settings: EpochSettings, borrow: Borrow | None = None
) -> Epochs:
    """Calibrate a raw file and make its epochs. A file without a usable sample raises `RecordingError`.

    As in accelerometer and actinet, the whole file is calibrated, whatever `start` and `end` keep of it.
    """
    if reading.start or reading.end:
        calibrated = on_whole_file(path, reading, settings, lambda whole: _choose(whole, settings, borrow))
        return calibrated_epochs(path, reading, settings, calibrated)
    recording = read_raw(path, reading, settings)
    return _engine_epochs(recording, settings, _choose(recording, settings, borrow))


def epochs_of(recording: Recording, settings: EpochSettings, borrow: Borrow | None = None) -> Epochs:
    """An open recording's epochs. `borrow` is called exactly when it has no calibration of its own."""
    return _epochs(recording, settings, _choose(recording, settings, borrow))


def labelled_epochs(xyz: NDArray[np.floating], rate_hz: float, measure_rate_hz: float = 10) -> Epochs:
    """The epochs of (n, 3) evenly spaced samples in g that start at time zero, taken as calibrated."""
    settings = EpochSettings.of("ukb", measure_rate_hz=measure_rate_hz, calibration={"fit": False})
    return epochs_of(ArrayRecording(xyz, rate_hz), settings)


def _choose(recording: Recording, settings: EpochSettings, borrow: Borrow | None) -> Calibrated:
    """The recording's own calibration, else a borrowed one, else none."""
    own = calibrate_open(recording, settings)
    lent = borrow(own.device_id, own.start_ns) if borrow and own.may_borrow else None
    return own if lent is None else borrowing(own, lent, still_windows(recording, settings.calibration))


def _engine_epochs(recording: Any, settings: EpochSettings, calibrated: Calibrated) -> Epochs:
    if settings.engine == "native":
        return _epochs(recording, settings, calibrated)
    from wristflow.signal import actipy_engine

    epochs = _epochs(actipy_engine.resample(recording, settings), settings, calibrated)
    return actipy_engine.with_raw_counts(epochs, recording)


def _epochs(recording: Recording, settings: EpochSettings, calibrated: Calibrated) -> Epochs:
    info = recording.info
    calibration, report, notes = calibrated.calibration, calibrated.report, calibrated.notes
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
        clock=info.clock,
        clock_changes=tuple(recording.log.clock_changes),
        range_g=info.range_g,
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
