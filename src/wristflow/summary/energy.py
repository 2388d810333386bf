"""accelerometer's columns that follow from the labels: METs, and waking time by cut point."""

from dataclasses import replace

import numpy as np

from wristflow.signal.records import Labelling
from wristflow.summary.labels import MODERATE_MG, SLEEP, VIGOROUS_MG, acc_of_windows, is_behaviour
from wristflow.summary.tracks import Track
from wristflow.summary.wear import Wear

MET = "MET"
LIGHT_MG = 45
#: Each holds the waking windows above the first acceleration, and at or below the second.
CUT_POINTS_MG = {
    "CpSB": (-np.inf, LIGHT_MG),
    "CpLPA": (LIGHT_MG, MODERATE_MG),
    "CpMPA": (MODERATE_MG, VIGOROUS_MG),
    "CpVPA": (VIGOROUS_MG, np.inf),
    "CpMVPA": (MODERATE_MG, np.inf),
}


def energy_tracks(labels: Track, labelling: Labelling, wear: Wear) -> dict[str, Track]:
    """Those columns that the model asks for, in the slots of its final `labels`."""
    tracks = {}
    if labelling.cut_points:
        acc, awake = acc_of_windows(labels, wear), ~is_behaviour(labels, labelling, SLEEP)
        for name, (low, high) in CUT_POINTS_MG.items():
            inside = awake & (acc > low) & (acc <= high)
            tracks[name] = replace(labels, values=inside.astype(np.float64)).where(~np.isnan(acc))
    if labelling.mets:
        mets = np.array([labelling.mets.get(label, np.nan) for label in labelling.labels])[labels.values]
        tracks[MET] = replace(labels, values=mets).where(~np.isnan(mets))
    return tracks
