"""The columns of the epochs and predictions artefacts."""

from wristflow.columns import Column

_STATISTICS = {"min": "Minimum", "max": "Maximum", "mean": "Mean", "std": "Standard deviation"}

EPOCHS = (
    Column("time", "", "Start of the epoch on the device's clock", "time"),
    Column("acc", "mg", "Mean ENMO: vector magnitude minus 1 g, negative values set to zero"),
    *(Column(f"{axis}_mean", "g", f"Mean of the calibrated {axis} axis") for axis in "xyz"),
    *(Column(f"{axis}_std", "g", f"Standard deviation of the calibrated {axis} axis") for axis in "xyz"),
    Column("angle_z", "degrees", "Angle between the z axis and the horizontal, from the axes' means"),
    Column("temperature", "C", "Mean temperature; empty where the device has no thermometer"),
    Column("light", "device's unit", "Mean light; empty where the device has no sensor"),
    Column("samples", "", "Raw samples in the epoch, filled ones included", "int"),
    Column("filled", "", "Raw samples that were held through idle sleep", "int"),
    Column("coverage", "proportion", "Share of the epoch that is not missing after resampling"),
    Column("clips_before", "", "Raw samples at the end of the sensor's range", "int"),
    Column("clips_after", "", "Further samples that calibration takes beyond the range", "int"),
    Column("enmonz", "g", "ENMONZ of the minute that the epoch lies in (Tsanas 2022)"),
    Column("mad", "g", "Mean amplitude deviation of that minute"),
    Column("ai", "g", "Activity index of that minute: the sum of its one-second values"),
    Column("rocam", "g", "Rate of change acceleration movement of that minute"),
    Column("angle_z_median", "degrees", "Mean z-angle of the axes' 5 s running medians (van Hees 2015)"),
)

#: The further columns of `epochs.block_statistics`.
BLOCK_STATISTICS = (
    *(
        Column(f"{axis}_{name}_5hz", "g", f"{words} of the {axis} axis, thinned to 5 Hz")
        for name, words in _STATISTICS.items()
        for axis in "xyz"
    ),
    *(
        Column(f"{axis}_near_range", "proportion", f"Share of {axis} within 0.5 g of the range or beyond it")
        for axis in "xyz"
    ),
    Column("samples_5hz", "", "Samples behind the 5 Hz columns", "int"),
    Column("peak", "g", "Largest absolute value on any axis"),
    Column("magnitude", "g", "Mean vector magnitude"),
    Column("light_max", "device's unit", "Highest light; empty where the device has no sensor"),
)

PREDICTIONS = (
    Column("time", "", "Start of the window on the device's clock", "time"),
    Column("{label}", "probability", "The model's probability of {label}, before smoothing"),
)
