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
    max_std_mg: float = Field(
        13, gt=0, le=100, description="A window is still when every axis deviates by less than this."
    )
    min_std_mg: float | None = Field(
        None,
        ge=0,
        description="A lower bound on stillness: a window counts only when every axis deviates by more "
        "than this. It keeps out held values that the file does not mark as idle sleep.",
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
        }
    }

    engine: Literal["native", "actipy"] = Field(
        "native",
        description="What reads, calibrates and resamples. `actipy` needs Java and holds a whole "
        "recording in memory. It has no linear resampling, so that step stays native.",
    )
    resampling: Literal["linear", "stretch"] = Field(
        "linear",
        description="How the samples behind `acc` are made. `linear` interpolates. `stretch` does as "
        "actinet does: it takes the nearest sample at the device's nominal rate, then stretches each 30 s "
        "to the rate below.",
    )
    resample_rate_hz: int = Field(100, ge=10, le=400, description="The rate of the samples behind `acc`.")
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
