"""How behaviour is broken into fragments (Danilevicz 2024; Chastin 2010). Durations are in epochs."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wristflow.signal.runs import Indices, Mask, value_runs
from wristflow.summary.ggir.classes import INACTIVE, LIGHT, MVPA
from wristflow.summary.ggir.series import MINUTE, Row

MIN_FRAGMENTS = 10  # of both kinds together, for the measures of their distribution
_UNKNOWN = -1


class _Fragments(NamedTuple):
    state: Indices
    length: Indices
    following: Indices  # the next fragment's state; unknown at a break or the end

    @classmethod
    def of(cls, states: NDArray[Any], breaks: Mask | None) -> "_Fragments":
        starts, stops = value_runs(states, breaks)
        state = states[starts].astype(np.intp)
        following = np.r_[state[1:], _UNKNOWN]
        if breaks is not None:
            following[:-1][breaks[starts[1:]]] = _UNKNOWN
        return cls(state, stops - starts, following)

    def ended(self, state: int) -> Indices:
        """The lengths of a state's fragments that end in a change."""
        return self.length[(self.state == state) & (self.following != _UNKNOWN)]

    def changes(self, state: int, into: int) -> tuple[int, float]:
        """The changes from one state to another, and their share of the first's epochs with a successor."""
        own = self.state == state
        count = int(np.count_nonzero(own & (self.following == into)))
        chances = self.length[own].sum() - np.count_nonzero(own & (self.following == _UNKNOWN))
        return count, count / chances if chances else 0


def _distribution(lengths: Indices) -> Row:
    count, logs = len(lengths), np.log(lengths)
    ranks = 2 * np.arange(1, count + 1) - count - 1
    row: Row = {
        "Gini": ranks @ np.sort(lengths) / ((count - 1) * lengths.sum()),
        "CoV": logs.std(ddof=1) / logs.mean() if logs.any() else None,
        "SD": lengths.std(ddof=1),
    }
    # GGIR fits the power law as if no fragment were shorter than a minute.
    if row["SD"] > 0 and (excess := (logs - np.log(MINUTE)).sum()):
        median = 2.0 ** min(MINUTE * excess / count, 1000)
        row |= {"alpha": 1 + count / excess, "x0.5": median}
        row["W0.5"] = lengths[lengths > median].sum() / lengths.sum()
    return row


def waking_fragmentation(behaviour: Indices, breaks: Mask | None = None) -> Row:
    """Of waking epochs joined end to end. A fragment also ends before an epoch marked in `breaks`."""
    if not len(behaviour):
        return {}
    three, two = _Fragments.of(behaviour, breaks), _Fragments.of(behaviour != INACTIVE, breaks)
    row: Row = {}
    for name, state in (("LIPA", LIGHT), ("MVPA", MVPA)):
        row[f"Nfrag_IN2{name}"], row[f"TP_IN2{name}"] = three.changes(INACTIVE, state)
        ended = three.ended(state)
        row |= {f"Nfrag_{name}": len(ended), f"mean_dur_{name}": ended.mean() if len(ended) else 0}
    for name, other, state in (("IN", "PA", 0), ("PA", "IN", 1)):
        row[f"Nfrag_{name}2{other}"], row[f"TP_{name}2{other}"] = two.changes(state, 1 - state)
        ended, lengths = two.ended(state), two.length[two.state == state]
        row |= {f"Nfrag_{name}": len(ended), f"mean_dur_{name}": ended.mean() if len(ended) else 0}
        row[f"NFragPM_{name}"] = 1 / ended.mean() if len(ended) else 0
        if len(two.state) >= MIN_FRAGMENTS and len(lengths) > 1:
            row |= {f"{measure}_dur_{name}": value for measure, value in _distribution(lengths).items()}
    return {f"FRAG_{name}_day": value for name, value in row.items()}


def night_fragmentation(active: Mask, awake: Mask, breaks: Mask) -> Row:
    """Of the epochs of sleep periods: between inactivity and activity, and between sleep and waking."""
    row: Row = {}
    for states, pair in ((active, ("IN", "PA")), (awake, ("sleep", "wake"))) if len(active) else ():
        fragments = _Fragments.of(states, breaks)
        for state, name in enumerate(pair):
            count, probability = fragments.changes(state, 1 - state)
            row |= {f"FRAG_Nfrag_{name}_spt": count, f"FRAG_TP_{name}2{pair[1 - state]}_spt": probability}
    return row
