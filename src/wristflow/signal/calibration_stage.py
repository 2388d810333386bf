"""The calibrate stage: one pass over a recording finds its still windows, and a fit to them follows.

Of the epochs settings, only `engine` and `calibration` are read here.
"""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from wristflow.devices.base import Recording
from wristflow.devices.reader import open_recording
from wristflow.devices.stream import no_samples
from wristflow.errors import RecordingError
from wristflow.settings.epochs import EpochSettings
from wristflow.settings.reading import ReadingSettings
from wristflow.signal.calibration import Fit, fit, report_of
from wristflow.signal.records import Calibrated, Calibration, CalibrationReport
from wristflow.signal.stillness import StillWindows, still_windows

#: A raw file, or the files of one recording.
Source = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def read_raw(source: Source, reading: ReadingSettings, settings: EpochSettings) -> Any:
    """The samples as the chosen engine reads them, neither calibrated nor resampled."""
    if settings.engine == "native":
        return open_recording(source, reading)
    from wristflow.signal import actipy_engine

    return actipy_engine.read(Path(source) if isinstance(source, str | os.PathLike) else source, reading)


def calibrate(source: Source, reading: ReadingSettings, settings: EpochSettings) -> Calibrated:
    """A recording's own calibration, if it has one. A file without a usable sample raises `RecordingError`.

    As in accelerometer and actinet, the whole file is calibrated, whatever `start` and `end` keep of it.
    """
    calibrated = on_whole_file(source, reading, settings, lambda whole: calibrate_open(whole, settings))
    if reading.start or reading.end:
        _start_ns(read_raw(source, reading, settings))  # raises if the chosen part is empty
    return calibrated


def with_borrowed(
    source: Source, reading: ReadingSettings, settings: EpochSettings, own: Calibrated, lent: Calibration
) -> Calibrated:
    """`own` with the calibration of another wear of the same device. The file is read again."""

    def apply(whole: Recording) -> Calibrated:
        return borrowing(own, lent, still_windows(whole, settings.calibration))

    return on_whole_file(source, reading, settings, apply)


def on_whole_file(
    source: Source,
    reading: ReadingSettings,
    settings: EpochSettings,
    action: Callable[[Recording], Calibrated],
) -> Calibrated:
    """Apply `action` to the whole recording or, if that cannot be read, to the part from `start` to `end`."""
    if reading.start or reading.end:
        with suppress(RecordingError):
            return action(read_raw(source, reading.model_copy(update={"start": None, "end": None}), settings))
    return action(read_raw(source, reading, settings))


def calibrate_open(recording: Recording, settings: EpochSettings) -> Calibrated:
    """An open recording's own calibration."""
    rules = settings.calibration
    start_ns = _start_ns(recording)
    still = still_windows(recording, rules)
    own = _fit(recording, still, settings) if rules.fit else Fit(None)
    applied = own.calibration or Calibration()
    found = own.calibration is not None
    report = replace(
        report_of(still, applied), good=found, own_data=found, iterations=own.iterations, **own.reported
    )
    return Calibrated(
        device_id=recording.info.device_id,
        start_ns=start_ns,
        calibration=applied,
        report=report if rules.fit else CalibrationReport(good=True),
        notes=(f"The recording could not calibrate itself: {own.failure}.",) if own.failure else (),
        may_borrow=not found,
        revision=recording.log.revision,
    )


def borrowing(own: Calibrated, lent: Calibration, still: StillWindows) -> Calibrated:
    """`own` with another wear's calibration, unless that needs a temperature which the recording lacks."""
    if any(lent.temperature_g_per_c) and still.temperature_c is None:
        note = "The calibration of another wear needs a temperature, which this recording lacks."
        return replace(own, notes=(*own.notes, note))
    return replace(
        own,
        calibration=lent,
        report=replace(report_of(still, lent), good=True, iterations=own.report.iterations),
        notes=(*own.notes, "The calibration is borrowed from another wear of the same device."),
    )


def _fit(recording: Any, still: StillWindows, settings: EpochSettings) -> Fit:
    if settings.engine == "actipy":
        from wristflow.signal import actipy_engine

        if isinstance(recording, actipy_engine.FrameRecording):
            return actipy_engine.calibrate(recording, still, settings.calibration)
    return fit(still, settings.calibration)


def _start_ns(recording: Recording) -> int:
    for chunk in recording.chunks():
        return int(chunk.time_ns[0])
    raise no_samples(recording.path, recording.log)
