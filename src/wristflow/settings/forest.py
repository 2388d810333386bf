"""The names of accelerometer's features, and the options of `wristflow train --method forest`."""

from pydantic import Field, field_validator

from wristflow.settings.base import Section

#: Features that are computed together, by the method of that name in `models.accelerometer.features`.
GROUPS = {
    "enmo": ("enmoTrunc", "enmoAbs"),
    "axes": (
        *(f"{axis}{name}" for name in ("Mean", "Range", "Std") for axis in "xyz"),
        *("xyCov", "xzCov", "yzCov", "corrxy", "corrxz", "corryz"),
    ),
    "spread": ("mean", "sd", "coefvariation", "autocorr"),
    "quantiles": ("median", "min", "max", "25thp", "75thp"),
    "angles": ("avgroll", "sdroll", "avgpitch", "sdpitch", "avgyaw", "sdyaw"),
    "gravity_angles": ("rollg", "pitchg", "yawg"),
    "movement_peaks": ("fmax", "pmax", "fmaxband", "pmaxband"),
    "entropy": ("entropy",),
    "harmonics": tuple(f"fft{number}" for number in range(1, 11)),
    "deviations": ("MAD", "MPD", "skew", "kurt"),
    "arm_angle": ("avgArmAngel", "avgArmAngelAbsDiff"),
    "enmo_peaks": ("f1", "p1", "f2", "p2", "f625", "p625", "totalPower"),
    "temperature": ("temp",),
}
FEATURES = tuple(name for names in GROUPS.values() for name in names)

#: The 36 that no rotation of the device changes, in the order of Walmsley's model.
ROTATION_INVARIANT = (
    *("enmoTrunc", "mean", "sd", "coefvariation", *GROUPS["quantiles"], "autocorr"),
    *(name for group in ("movement_peaks", "entropy", "harmonics", "deviations") for name in GROUPS[group]),
    *GROUPS["enmo_peaks"],
)


def check_features(names: tuple[str, ...]) -> tuple[str, ...]:
    """Raise `ValueError` unless these are one or more different features."""
    if unknown := [name for name in names if name not in FEATURES]:
        raise ValueError(f"{unknown[0]!r} is not one of accelerometer's features")
    if not names or len(set(names)) < len(names):
        raise ValueError("the features must be one or more different names")
    return names


class ForestTrainingOptions(Section):
    """`--method forest`: a balanced random forest on accelerometer's features, with an HMM."""

    trees: int = Field(1000, ge=1, le=5000, description="The number of trees.")
    max_depth: int | None = Field(None, ge=1, description="The depth of a tree. Null is no limit.")
    min_leaf_windows: int = Field(1, ge=1, description="The fewest training windows in a leaf.")
    features: tuple[str, ...] = Field(
        ROTATION_INVARIANT,
        description="The columns of accelerometer's epoch file that the forest is given. By default, the 36 "
        "that do not depend on how the device is turned.",
    )

    @field_validator("features")
    @classmethod
    def _available(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if "temp" in names:
            raise ValueError("labelled recordings have no temperature, so temp cannot be a feature")
        return check_features(names)
