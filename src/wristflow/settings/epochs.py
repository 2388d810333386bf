"""Settings of the epochs stage."""

from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from wristflow.settings.base import Section


class CalibrationSettings(Section):
    """Calibration to local gravity from still ten-second windows (van Hees 2014)."""

    fit: bool = Field(
        True,
        description="Fit a calibration to each recording. If false, the samples are taken as already "
        "calibrated, unless `calibration_from` has a calibration for their device.",
    )
    method: Literal["weighted", "unweighted", "six-parameter", "ggir"] = Field(
        "weighted",
        description="How the fit is made. `weighted` gives outlying windows less weight, as accelerometer 7 "
        "and actipy do. `unweighted` is ordinary least squares, as accelerometer was in 2016. "
        "`six-parameter` is `unweighted` without temperature terms, as on both tools' methods pages. `ggir` "
        "has GGIR's still windows, weights and stopping rule, and uses about a week of a longer recording. "
        "The `actipy` engine makes the fit only if it is `weighted` and `checked`.",
    )
    accept: Literal["checked", "reach", "improved"] = Field(
        "checked",
        description="When a fit is applied. All three need `min_reach_g`. `checked` also needs "
        "`min_windows`, convergence and `max_error_mg`. `reach` needs no more, as in accelerometer in 2016. "
        "`improved` needs the error not to rise, as in GGIR; above `max_error_mg` the fit is then applied, "
        "but the recording is flagged as poorly calibrated.",
    )
    max_std_mg: float = Field(
        13, gt=0, le=100, description="A window is still when every axis's standard deviation is below this."
    )
    min_std_mg: float | None = Field(
        None,
        ge=0,
        description="A lower bound on stillness: a window counts only when every axis's standard deviation "
        "is above this. It keeps out held values that the file does not mark as idle sleep.",
    )
    temperature_terms: bool = Field(
        True, description="Fit a temperature coefficient for each axis, beside its gain and offset."
    )
    min_windows: int = Field(50, ge=10, description="The number of still windows that a fit needs.")
    min_reach_g: float = Field(
        0.3, ge=0, lt=1, description="Still windows must reach this far both ways along every axis."
    )
    skip_below_mg: float = Field(
        0, ge=0, description="A recording whose error is already below this is left as it is."
    )
    max_error_mg: float = Field(
        10, gt=0, description="A fit that leaves a larger mean error has failed, and is not applied."
    )

    @property
    def fits_temperature(self) -> bool:
        return self.temperature_terms and self.method != "six-parameter"

    @model_validator(mode="after")
    def _bounds_in_order(self) -> Self:
        if self.min_std_mg is not None and self.min_std_mg >= self.max_std_mg:
            raise ValueError("min_std_mg must be below max_std_mg, or no window is still")
        return self


class EpochSettings(Section):
    """From raw samples to calibrated epochs."""

    PROTOCOLS: ClassVar[dict[str, dict[str, Any]]] = {
        "actinet": {
            "resampling": "stretch",
            "resample_rate_hz": 30,
            "lowpass": "none",
            "calibration": {"max_std_mg": 15, "skip_below_mg": 10},
        },
        "accelerometer": {"bridge_gaps_s": 60, "whole_periods_s": 30},
        "ggir": {
            "resample_rate_hz": None,
            "lowpass": "none",
            "block_minutes": 15,
            "block_statistics": True,
            "calibration": {"method": "ggir", "accept": "improved"},
        },
    }

    engine: Literal["native", "actipy"] = Field(
        "native",
        description="What reads, calibrates and resamples. `actipy` needs Java and holds a whole "
        "recording in memory. It has no linear resampling, so that step stays native.",
    )
    resampling: Literal["linear", "nearest", "stretch"] = Field(
        "linear",
        description="How the samples behind `acc` are made. `linear` interpolates, which reads low for "
        "recordings under about 50 Hz. `nearest` has no such bias: it takes the nearest sample, at the rate "
        "below or at the device's if that is lower. `stretch` does as "
        "actinet does: it takes the nearest sample at the device's nominal rate, then stretches each 30 s "
        "to the rate below.",
    )
    resample_rate_hz: int | None = Field(
        100,
        ge=10,
        le=400,
        description="The rate of the samples behind `acc`. Null is the device's nominal rate, as in GGIR.",
    )
    bridge_gaps_s: float | None = Field(
        None,
        gt=1,
        le=60,
        description="Gaps shorter than this, damaged blocks included, are filled by a straight line, as in "
        "accelerometer. If null, gaps over 1 s and damaged blocks are missing.",
    )
    block_minutes: Literal[1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60] | None = Field(
        None,
        description="Epochs start at the first multiple of this many minutes on the device's clock, and only "
        "whole blocks of this length are kept, as in GGIR. If null, they start at the first sample.",
    )
    whole_periods_s: int | None = Field(
        None,
        ge=5,
        le=3600,
        multiple_of=5,
        description="Epochs end with the last whole period of this many seconds, as accelerometer drops its "
        "unfinished last epoch. `block_minutes` takes precedence.",
    )
    block_statistics: bool = Field(
        False,
        description="Also store what GGIR's non-wear and clipping scores are made from: each epoch's range, "
        "mean and standard deviation at 5 Hz, and its share of samples near the end of the sensor's range.",
    )
    clipping: Literal["both_ends", "at_range"] = Field(
        "both_ends",
        description="Which raw samples count as clipped. `both_ends` includes the sensor's highest value, "
        "which is one step short of its range. `at_range` counts only values at or beyond the range, as "
        "accelerometer does.",
    )
    lowpass: Literal["magnitude", "axes", "none"] = Field(
        "magnitude",
        description="The Butterworth filter. `magnitude` is fourth-order and causal, on the vector "
        "magnitude. `axes` is eighth-order, forwards and backwards, on each axis before resampling.",
    )
    lowpass_hz: float = Field(
        20, ge=5, description="The filter's cutoff. At or above half the sample rate the filter is skipped."
    )
    measure_rate_hz: int = Field(
        10,
        ge=5,
        le=200,
        description="The rate behind the one-minute measures (ENMONZ, MAD, AI and ROCAM). It must be the "
        "rate that a cut-point model's thresholds belong to.",
    )
    calibration: CalibrationSettings = Field(
        CalibrationSettings(), description="How each recording is calibrated to gravity."
    )
    calibration_from: str | None = Field(
        None,
        description="The results folder of an earlier run. A recording that cannot calibrate itself "
        "borrows from another wear of the same device in it.",
    )
    borrow_calibration: bool = Field(
        False,
        description="A recording that cannot calibrate itself borrows the calibration of another wear of "
        "the same device in this cohort: the one nearest in time.",
    )
