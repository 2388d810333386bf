"""What the data dictionary says of the values that `summaries.ukb_definitions` changes."""

import re
from dataclasses import replace

from wristflow.columns import Column

_IN_USE_2016 = (
    "The 2016 definition is in use (summaries.ukb_definitions). Its source is inferred: it is that of "
    "accelerometer's code of February 2016, which is thought to have made UK Biobank's published fields."
)
_IN_USE_CURRENT = (
    "The current definition is in use. UK Biobank's published values probably follow another, inferred from "
    "accelerometer's code of February 2016 (summaries.ukb_definitions: 2016)."
)
_OLDER_SCALE = "on the Axivity's older scale (0.512 times the current one, plus 5.1 C)"

#: A regular expression for some keys of the summary, and their meaning in 2016.
_DEFINITIONS = {
    r"quality-goodCalibration": "The still windows pass 0.3 g both ways on every axis, or a calibration was "
    "borrowed; the fit itself is not checked",
    r"acc-(mon|tue|wed|thu|fri|sat|sun)-avg": r"Mean acceleration on that weekday (\1) within the recorded "
    "period, with missing time imputed",
    r"acc-hourOfDay-(\d+)-avg": r"Mean acceleration in hour \1 of the day within the recorded period, with "
    "missing time imputed",
    r"nonWearTime-overall\(days\)": "Time in episodes of non-wear, without gaps in the data",
    r"acc-ecdf-(\d+)mg": r"Share of worn epochs at or below \1 mg, not weighted by time of day",
    r"calibration-errs(Before|After)\(mg\)": r"\1 calibration, the root-mean-square error of the still "
    "windows, over windows and axes",
    r"calibration-(\w)Offset\(g\)": r"Offset of the \1 axis at the still windows' mean temperature, by an "
    "unweighted fit",
    r"calibration-(\w)Slope": r"Gain of the \1 axis, by an unweighted fit",
    r"calibration-(\w)SlopeTemp": rf"Change of the \1 axis's offset for each degree {_OLDER_SCALE}",
    r"calibration-meanDeviceTemp\(C\)": f"Mean temperature of the still windows, {_OLDER_SCALE}",
    r"errs-interrupt-mins": "Total length of the interrupts, each plus one epoch",
    r"errs-data-num": "Axes stuck beyond 1.5 g through a worn epoch, plus unreadable samples (120 for each "
    "damaged block of an Axivity)",
    r"clipsBeforeCalibration": "Samples of worn epochs at or beyond the sensor's range, which an AX3 reaches "
    "only on the negative side",
    r"clipsAfterCalibration": "Further samples of worn epochs that calibration takes beyond the range",
    r"clips-(before|after)Calibration-max\(perEpoch\)": r"The most samples in one worn epoch that are at or "
    r"beyond the range \1 calibration",
    r"totalReads": "Samples in worn epochs",
    r"sampleRate-(\w+)\(Hz\)": r"The sample rate of worn epochs (\1)",
    r"deviceTemp-(\w+)": rf"The temperature of worn epochs (\1), {_OLDER_SCALE}",
}


def defined(column: Column, definitions: object) -> tuple[Column, str]:
    """A summary column with the meaning that it has under these definitions, and a note if they matter."""
    for keys, meaning in _DEFINITIONS.items():
        if match := re.fullmatch(keys, column.name):
            if str(definitions) == "2016":
                return replace(column, meaning=match.expand(meaning)), _IN_USE_2016
            return column, _IN_USE_CURRENT
    return column, ""


def behaviour_note(model: str) -> str:
    """How a model stands to the one behind fields 40030 to 40049."""
    if model == "accelerometer-walmsley":
        return "UK Biobank's own values came from Walmsley's forest, of which this is the published file."
    return "UK Biobank's own values came from a random forest: accelerometer-walmsley is its published file."
