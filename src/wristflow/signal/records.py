"""What the epochs and predictions stages hand on. The small records survive a trip through JSON."""

from dataclasses import dataclass, field, replace

import pandas as pd

Triple = tuple[float, float, float]


@dataclass(frozen=True)
class Calibration:
    """calibrated = offset_g + gain * raw + temperature_g_per_c * temperature_c, for each axis.

    In a recording from several devices these are the first device's terms, and `changes` has the others'.
    """

    offset_g: Triple = (0.0, 0.0, 0.0)
    gain: Triple = (1.0, 1.0, 1.0)
    temperature_g_per_c: Triple = (0.0, 0.0, 0.0)
    changes: tuple[tuple[int, Triple, Triple, Triple], ...] = ()  # a time (ns), and the terms from then on

    def at(self, time_ns: int) -> "Calibration":
        """The terms that apply to a sample at this time."""
        begun = [change[1:] for change in self.changes if change[0] <= time_ns]
        return Calibration(*begun[-1]) if begun else replace(self, changes=())


@dataclass(frozen=True)
class CalibrationReport:
    """How the calibration that was applied came about."""

    good: bool = False  # the signal can be taken as calibrated
    own_data: bool = False  # ... on the strength of this recording's own still windows
    error_before_mg: float | None = None
    error_after_mg: float | None = None
    still_windows: int = 0
    iterations: int = 0
    mean_temperature_c: float | None = None
    still_min_g: Triple | None = None
    still_max_g: Triple | None = None
    rms_error_before_mg: float | None = None  # over windows and axes, where `error_` is the mean distance
    rms_error_after_mg: float | None = None
    hours_used: float | None = None  # of the recording, in the search for still windows


@dataclass(frozen=True)
class Calibrated:
    """The result of the calibrate stage."""

    device_id: str
    start_ns: int  # the first sample that the calibration was fitted to
    calibration: Calibration  # changes nothing if none was found
    report: CalibrationReport
    notes: tuple[str, ...]
    may_borrow: bool  # the recording has no calibration of its own
    revision: int = 1  # of the reader's samples; see `ReadLog.revision`


@dataclass(frozen=True)
class Facts:
    """What the epochs stage learned of a recording as a whole. Times are on the device's clock."""

    device: str
    device_id: str
    rate_hz: float  # nominal
    start_ns: int  # the origin of the epochs' grid: the first sample, or the start of the first whole block
    end_ns: int  # the last sample that is kept
    epoch_s: int = 5
    measure_rate_hz: float = 10.0  # the rate behind the one-minute measures
    resample_rate_hz: float = 0.0
    utc_offset_s: int | None = None
    requested_start_ns: int | None = None
    samples: int = 0  # as read, filled ones included
    filled_samples: int = 0
    resampled_samples: int = 0
    read_errors: int = 0
    dropped_samples: int = 0
    interrupts: int = 0
    interrupt_s: float = 0.0
    calibration: Calibration = field(default_factory=Calibration)
    calibration_report: CalibrationReport = field(default_factory=CalibrationReport)
    notes: tuple[str, ...] = ()
    clock: str = "fixed"  # see `DeviceInfo.clock`
    clock_changes: tuple[tuple[int, int], ...] = ()  # see `ReadLog.clock_changes`
    range_g: float = 8.0
    resampling_loss: float | None = None  # share of mean ENMO lost by interpolation, if it is noted


@dataclass(frozen=True)
class Epochs:
    """A row for each epoch that holds a sample, so a gap costs nothing. See `signal.columns`."""

    table: pd.DataFrame
    facts: Facts


@dataclass(frozen=True)
class Hmm:
    """A hidden Markov model over a model's labels, in their order."""

    prior: list[float]
    transition: list[list[float]]  # [from][to]
    emission: list[list[float]]  # [true][predicted]
    uniform_prior: bool = True


@dataclass(frozen=True)
class Labelling:
    """What the summaries stage needs to know of a model."""

    model: str
    labels: tuple[str, ...]
    window_s: int  # divides 30, or is a multiple of it
    hmm: Hmm | None = None
    sums: dict[str, tuple[str, ...]] = field(default_factory=dict)  # a behaviour that adds up labels
    mode_windows: int = 1  # width of a modal filter that follows the HMM; 1 is none
    notes: tuple[str, ...] = ()
    mets: dict[str, float] = field(default_factory=dict)  # of each label; empty if the model has none
    cut_points: bool = False  # the summary also has accelerometer's Cp columns
    smooth_across_gaps: bool = False  # the first window after a gap is smoothed like any other
    by_intensity: tuple[str, ...] = ()  # three labels that are one class to the HMM, split at 100 and 400 mg

    @property
    def behaviours(self) -> tuple[str, ...]:
        """The labels, then their sums."""
        return (*self.labels, *self.sums)


@dataclass(frozen=True)
class Predictions:
    """`time` (window start, device's clock) and a float32 probability per label, before any smoothing.

    Windows lie on a grid from the first sample, or from `Facts.start_ns` if made from epochs. One
    that could not be labelled has no row.
    """

    table: pd.DataFrame
    labelling: Labelling
