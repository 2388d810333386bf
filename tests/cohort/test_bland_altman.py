import numpy as np

from wristflow.cohort.agreement import Pair, agreement
from wristflow.cohort.bland_altman import draw_agreement


def test_a_wild_recording_is_marked_and_does_not_squeeze_the_rest():
    published = np.linspace(10, 50, 5000)
    run = published + np.sin(published)
    run[0], run[1], published[2], run[2] = np.nan, published[1] + 1.5, 9000, 9000
    pair = Pair("acc", "acc", run, published)
    (axes,) = draw_agreement([(agreement(*pair), pair)]).axes
    past, crowd, solid = axes.lines[:3]
    assert axes.get_xlim()[1] < 80
    assert (past.get_marker(), len(past.get_xdata()), len(crowd.get_xdata())) == ("x", 1, 4998)
    assert (solid.get_alpha(), solid.get_ydata()[-1]) == (None, 1.5)
