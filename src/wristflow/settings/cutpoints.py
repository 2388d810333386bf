"""Options for fitting the models of Tsanas 2022."""

from typing import Literal, get_args

from pydantic import Field

from wristflow.settings.base import Section

Measure = Literal["enmonz", "mad", "ai", "rocam"]
MEASURES: tuple[Measure, ...] = get_args(Measure)


class ThresholdOptions(Section):
    """What both methods share."""

    rate_hz: int = Field(
        10,
        ge=5,
        le=200,
        description="The rate behind the measures. The model then needs the same `epochs.measure_rate_hz`.",
    )
    objective: Literal["accuracy", "balanced_accuracy"] = Field(
        "accuracy",
        description="What the thresholds maximise. `accuracy` is the paper's; `balanced_accuracy` gives "
        "each label the same weight, which suits data where one label has most of the minutes.",
    )
    fit_sleep: bool = Field(
        False,
        description="Include minutes labelled `sleep` in the fit. The paper leaves them out, so that sleep "
        "is found by the sleep window and by values below those of every waking minute.",
    )


class CutpointsOptions(ThresholdOptions):
    """`--method cutpoints`: thresholds on one measure."""

    measure: Measure = Field("rocam", description="The one-minute measure to put thresholds on.")


class ForestOptions(ThresholdOptions):
    """`--method cutpoints-forest`: a random forest over all four measures."""

    inputs: Literal["levels", "measures", "both"] = Field(
        "levels",
        description="What the forest is given: the level that each measure's fitted thresholds give, "
        "the measures themselves, or both.",
    )
    trees: int = Field(500, ge=1, le=5000, description="The number of trees.")
