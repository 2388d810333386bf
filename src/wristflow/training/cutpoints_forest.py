"""Fit the random forest of Tsanas 2022, which combines the four one-minute measures."""

from pathlib import Path

from sklearn.ensemble import RandomForestClassifier

from wristflow.models.card import Card
from wristflow.models.cutpoints_forest import FOREST_FILE, Inputs
from wristflow.models.forest import Forest
from wristflow.settings.cutpoints import MEASURES, ForestOptions
from wristflow.training.cutpoints import card_fields, fit_thresholds, labelled_minutes
from wristflow.training.data import Dataset

_GIVEN = {
    "levels": "the levels that thresholds on the four one-minute measures give",
    "measures": "the four one-minute measures",
    "both": "the four one-minute measures and the levels that thresholds on them give",
}


def train(dataset: Dataset, options: ForestOptions, out: Path, seed: int) -> None:
    """Write a `cutpoints-forest` model."""
    data = labelled_minutes(dataset, options.rate_hz)
    cut = () if options.inputs == "measures" else MEASURES
    inputs = Inputs(
        thresholds=tuple(fit_thresholds(data, measure, options) for measure in cut),
        measures=() if options.inputs == "levels" else MEASURES,
    )
    class_weight = "balanced" if options.objective == "balanced_accuracy" else None
    fitted = RandomForestClassifier(options.trees, class_weight=class_weight, random_state=seed)
    fitted.fit(inputs.features(data.minutes), data.label)
    Forest.of(fitted, len(dataset.labels)).save(out / FOREST_FILE)
    Card(
        name=out.name,
        kind="cutpoints-forest",
        parameters=inputs.model_dump(),
        description=f"{options.trees} trees on {_GIVEN[options.inputs]}, at {options.rate_hz} Hz.",
        **card_fields(dataset, data, options.rate_hz),
    ).write(out)
