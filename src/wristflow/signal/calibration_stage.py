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
from wristflow.settings.epochs import CalibrationSettings, EpochSettings
from wristflow.settings.reading import ReadingSettings
from wristflow.signal.calibration import Fit, fit, pooled, report_of
from wristflow.signal.records import Calibrated, Calibration, CalibrationReport
from wristflow.signal.stillness import StillWindows, still_windows_by_device
from wristflow.signal.stillness_resampled import resampled_still_windows

#: A raw file, or the files of one recording.
Source = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
#: Given a device's id and a recording's start, a calibration from another wear of that device, if any.
Borrow = Callable[[str, int], Calibration | None]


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

    def borrow(device_id: str, _start_ns: int) -> Calibration | None:
        return lent if device_id == own.device_id else None

    return on_whole_file(source, reading, settings, lambda whole: calibrate_open(whole, settings, borrow))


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


def calibrate_open(recording: Recording, settings: EpochSettings, borrow: Borrow | None = None) -> Calibrated:
    """An open recording's calibration. `borrow` is called for each device that has none of its own."""
    start_ns = _start_ns(recording)
    search = resampled_still_windows if settings.calibration.method == "ggir" else still_windows_by_device
    stills = search(recording, settings.calibration)
    worn = [(time_ns, info.device_id) for time_ns, info in recording.log.devices]
    revision = recording.log.revision
    found = {}
    for device_id, still in stills.items():
        own = _fit(recording, still, settings) if len(stills) == 1 else _native_fit(still, settings)
        lent = borrow(device_id, start_ns) if borrow and own.calibration is None else None
        calibration, report, notes = _choose(still, own, lent, settings.calibration)
        found[device_id] = Calibrated(
            device_id, start_ns, calibration, report, notes, own.calibration is None, revision
        )
    return next(iter(found.values())) if len(found) == 1 else _joined(found, worn)


def _choose(
    still: StillWindows, own: Fit, lent: Calibration | None, rules: CalibrationSettings
) -> tuple[Calibration, CalibrationReport, tuple[str, ...]]:
    """A device's own calibration, else the borrowed one, else none."""
    notes = []
    if own.failure:
        verdict = "could not calibrate itself" if own.calibration is None else "is poorly calibrated"
        notes.append(f"The recording {verdict}: {own.failure}.")
    if lent is not None and any(lent.temperature_g_per_c) and still.temperature_c is None:
        notes.append("The calibration of another wear needs a temperature, which this recording lacks.")
        lent = None
    elif lent is not None:
        notes.append("The calibration is borrowed from another wear of the same device.")
        lent = replace(lent, changes=())
    elif own.calibration is not None and rules.fits_temperature and still.temperature_incomplete:
        notes.append("The calibration has no temperature terms: the temperature is missing part of the time.")
    if not rules.fit and lent is None:
        return Calibration(), CalibrationReport(good=True), tuple(notes)
    applied = own.calibration or lent or Calibration()
    report = replace(
        report_of(still if own.used is None else own.used, applied),
        good=lent is not None or not own.failure,
        own_data=own.calibration is not None and not own.failure,
        iterations=own.iterations,
        **own.reported,
    )
    return applied, report, tuple(notes)


def _joined(found: dict[str, Calibrated], worn: list[tuple[int, str]]) -> Calibrated:
    """Several devices' results as one. It is named after the first device that may borrow, if one may."""
    first = next(iter(found.values()))
    changes = [(time_ns, found[device_id].calibration) for time_ns, device_id in worn[1:]]
    terms = tuple((time_ns, c.offset_g, c.gain, c.temperature_g_per_c) for time_ns, c in changes)
    notes = [
        f"Each of the {len(found)} devices has its own calibration. The terms shown are the first one's.",
        *(f"Device {device_id}: {note}" for device_id, each in found.items() for note in each.notes),
    ]
    return replace(
        next((each for each in found.values() if each.may_borrow), first),
        calibration=replace(first.calibration, changes=terms),
        report=pooled([each.report for each in found.values()]),
        notes=tuple(notes),
    )


def _native_fit(still: StillWindows, settings: EpochSettings) -> Fit:
    return fit(still, settings.calibration) if settings.calibration.fit else Fit(None)


def _fit(recording: Recording, still: StillWindows, settings: EpochSettings) -> Fit:
    rules = settings.calibration
    if settings.engine == "actipy" and rules.fit and (rules.method, rules.accept) == ("weighted", "checked"):
        from wristflow.signal import actipy_engine

        if isinstance(recording, actipy_engine.FrameRecording):
            return actipy_engine.calibrate(recording, still, rules)
    return _native_fit(still, settings)


def _start_ns(recording: Recording) -> int:
    for chunk in recording.chunks():
        return int(chunk.time_ns[0])
    raise no_samples(recording.path, recording.log)
