"""The columns of the epochs and predictions artefacts."""

from wristflow.columns import Column

EPOCHS = (
    Column("time", "", "Start of the epoch on the device's clock", "time"),
    Column("acc", "mg", "Mean ENMO: vector magnitude less 1 g, negative values set to zero"),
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
)

PREDICTIONS = (
    Column("time", "", "Start of the window on the device's clock", "time"),
    Column("{label}", "probability", "The model's probability of {label}, before smoothing"),
)
