"""Colours that colour-blind readers can tell apart: Okabe and Ito's, then some of Paul Tol's."""

import itertools
from collections.abc import Sequence

INK, GREY = "#222222", "#999999"
MAIN, _ORANGE, ALERT = "#0072B2", "#E69F00", "#D55E00"

#: From rest to effort, which is also the order in which behaviours are shown.
_KNOWN = {
    "sleep": "#332288",
    "sedentary": "#56B4E9",
    "sit-stand": "#56B4E9",
    "light": "#F0E442",
    "moderate": _ORANGE,
    "moderate-vigorous": ALERT,
    "vigorous": "#882255",
}
_OTHERS = (
    "#009E73",
    _ORANGE,
    "#CC79A7",
    "#F0E442",
    ALERT,
    MAIN,
    "#56B4E9",
    "#882255",
    "#332288",
    "#999933",
    INK,
)


def behaviour_colours(labels: Sequence[str]) -> dict[str, str]:
    """A colour for each label, in the order to show them. Colours repeat only past eleven labels."""
    colours: dict[str, str] = {}
    for label, colour in _KNOWN.items():
        if label in labels and colour not in colours.values():
            colours[label] = colour
    spare = itertools.cycle([colour for colour in _OTHERS if colour not in colours.values()])
    return colours | {label: next(spare) for label in labels if label not in colours}
