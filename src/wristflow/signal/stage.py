"""The epochs stage: a pass over a calibrated recording that makes its epochs."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wristflow.devices.base import ArrayRecording, Recording
from wristflow.devices.clock import SECOND_NS
from wristflow.devices.stream import no_samples
from wristflow.errors import RecordingError
from wristflow.settings.epochs import EpochSettings
from wristflow.settings.reading import ReadingSettings
from wristflow.signal.bridging import BridgedRecording
from wristflow.signal.calibration_stage import Borrow as Borrow
from wristflow.signal.calibration_stage import Source, calibrate_open, on_whole_file, read_raw
from wristflow.signal.calibration_stage import calibrate as calibrate
from wristflow.signal.calibration_stage import with_borrowed as with_borrowed
from wristflow.signal.epochs import EPOCH_S, filter_rate_hz, grid_rate_hz, span_epochs
from wristflow.signal.filters import can_filter
from wristflow.signal.measures import MINUTE_S
from wristflow.signal.records import Calibrated, Epochs, Facts
from wristflow.signal.spans import Span, spans

_NOTED_LOSS = 0.02  # of mean ENMO, by interpolation
_NOTED_LOSS_MG = 0.2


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
        calibrated = on_whole_file(
            path, reading, settings, lambda whole: calibrate_open(whole, settings, borrow)
        )
        return calibrated_epochs(path, reading, settings, calibrated)
    recording = read_raw(path, reading, settings)
    return _engine_epochs(recording, settings, calibrate_open(recording, settings, borrow))


def epochs_of(recording: Recording, settings: EpochSettings, borrow: Borrow | None = None) -> Epochs:
    """An open recording's epochs. `borrow` is called exactly when it has no calibration of its own."""
    return _epochs(recording, settings, calibrate_open(recording, settings, borrow))


def labelled_epochs(xyz: NDArray[np.floating], rate_hz: float, measure_rate_hz: float = 10) -> Epochs:
    """The epochs of (n, 3) evenly spaced samples in g that start at time zero, taken as calibrated."""
    settings = EpochSettings.of("ukb", measure_rate_hz=measure_rate_hz, calibration={"fit": False})
    return epochs_of(ArrayRecording(xyz, rate_hz), settings)


def _engine_epochs(recording: Any, settings: EpochSettings, calibrated: Calibrated) -> Epochs:
    if settings.engine == "native":
        return _epochs(recording, settings, calibrated)
    from wristflow.signal import actipy_engine

    epochs = _epochs(actipy_engine.resample(recording, settings), settings, calibrated)
    return actipy_engine.with_raw_counts(epochs, recording)


def _epochs(recording: Recording, settings: EpochSettings, calibrated: Calibrated) -> Epochs:
    info = recording.info
    source = BridgedRecording(recording, settings.bridge_gaps_s) if settings.bridge_gaps_s else recording
    stored: dict[str, bytearray] = defaultdict(bytearray)  # grows in place, where joining pieces would copy
    clock, enmo_sums = _Clock(), np.zeros(2)
    for span in spans(source, MINUTE_S, with_light=True, on_the_clock=settings.block_minutes is not None):
        clock.follow(span)
        columns, sums = span_epochs(span, calibrated.calibration, settings, span.range_g)
        del span  # see `spans`
        enmo_sums += sums
        for name, values in columns.items():
            stored[name] += values.tobytes()
    if clock.start_ns is None:
        raise no_samples(recording.path, recording.log)
    arrays = {name: np.frombuffer(stored[name], columns[name].dtype) for name in stored}
    before_mg, after_mg = (enmo_sums / len(arrays["time"])).tolist()
    lost = before_mg - after_mg >= max(_NOTED_LOSS * before_mg, _NOTED_LOSS_MG)
    loss = 1 - after_mg / before_mg if lost else None
    start_ns, end_ns, rows = _kept(recording, settings, clock.start_ns, clock.end_ns, arrays["time"])
    table = pd.DataFrame({name: values[rows] for name, values in arrays.items()}, copy=False)

    stretch = settings.resampling == "stretch"
    resample_rate_hz = info.rate_hz if stretch else grid_rate_hz(settings, info.rate_hz)
    notes = [*recording.log.notes, *calibrated.notes, *_rate_notes(settings, info.rate_hz, loss)]
    facts = Facts(
        device=info.device,
        device_id=info.device_id,
        rate_hz=info.rate_hz,
        start_ns=start_ns,
        end_ns=end_ns,
        epoch_s=EPOCH_S,
        measure_rate_hz=float(settings.measure_rate_hz),
        resample_rate_hz=float(resample_rate_hz),
        utc_offset_s=info.utc_offset_s,
        requested_start_ns=info.requested_start_ns,
        samples=int(table["samples"].sum()),
        filled_samples=int(table["filled"].sum()),
        resampled_samples=round((end_ns - start_ns) / SECOND_NS * resample_rate_hz) + 1,
        read_errors=recording.log.read_errors,
        dropped_samples=recording.log.dropped_samples,
        interrupts=clock.interrupts,
        interrupt_s=clock.interrupt_ns / SECOND_NS,
        clock=info.clock,
        clock_changes=tuple(recording.log.clock_changes),
        range_g=info.range_g,
        resampling_loss=loss,
        calibration=calibrated.calibration,
        calibration_report=calibrated.report,
        notes=tuple(dict.fromkeys(notes)),
    )
    return Epochs(table, facts)


def _kept(
    recording: Recording, settings: EpochSettings, first_ns: int, last_ns: int, times: NDArray[np.datetime64]
) -> tuple[int, int, slice]:
    """The start, the last sample and the rows of the whole blocks or periods, if the settings ask for any."""
    length_s = 60 * settings.block_minutes if settings.block_minutes else settings.whole_periods_s
    if length_s is None:
        return first_ns, last_ns, slice(None)
    length_ns, period_ns = length_s * SECOND_NS, round(SECOND_NS / recording.info.rate_hz)
    start_ns = first_ns
    if settings.block_minutes:  # a first sample that is less than one period late still begins its block
        start_ns = ((first_ns - period_ns) // length_ns + 1) * length_ns
    # Both tools resample an Axivity file only up to its last sample, which must so lie beyond the end.
    reach_ns = last_ns - 1 if recording.info.device == "Axivity" else last_ns + period_ns * 3 // 2
    stop_ns = reach_ns - (reach_ns - start_ns) % length_ns
    first, stop = times.view(np.int64).searchsorted((start_ns, stop_ns)).tolist()
    if first >= stop:
        setting = "block_minutes" if settings.block_minutes else "whole_periods_s"
        cause = f"it is too short: it has no whole period of {length_s} s, which epochs.{setting} asks for"
        raise RecordingError(recording.path, cause)
    return start_ns, min(last_ns, stop_ns - period_ns), slice(first, stop)


def _rate_notes(settings: EpochSettings, device_rate_hz: float, loss: float | None) -> list[str]:
    notes = []
    rate_hz = filter_rate_hz(settings, device_rate_hz)
    if settings.lowpass != "none" and not can_filter(settings.lowpass_hz, rate_hz):
        notes.append(
            f"The {settings.lowpass_hz:g} Hz filter was skipped: "
            f"it is not below the Nyquist rate of a {rate_hz:g} Hz signal."
        )
    if loss is not None:
        notes.append(
            f"At {device_rate_hz:g} Hz, interpolation made mean acceleration {loss:.0%} lower than that of "
            "the samples themselves; set epochs.resampling to nearest to avoid this."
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
            self.start_ns = int(time_ns[first])
        elif first == 0:  # the sample before lies beyond the margin
            self.interrupts += 1
            self.interrupt_ns += int(time_ns[0]) - self.end_ns
        self.end_ns = int(time_ns[stop - 1])
