"""The trainers behind `wristflow train --method`. This imports nothing heavy."""

from __future__ import annotations

import pkgutil
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from wristflow.errors import ConfigError
from wristflow.settings.base import Section

if TYPE_CHECKING:
    from wristflow.training.data import Dataset


CHECKPOINTS = "checkpoints"  # the folder under `out` where a trainer may keep what lets it resume


@dataclass(frozen=True)
class Method:
    """A trainer and its options, each named as module:attribute and imported when it is needed."""

    trainer: str
    options: str
    streams: bool = False  # it passes over the subjects a few times, so one file in memory is enough

    def options_type(self) -> type[Section]:
        return pkgutil.resolve_name(self.options)

    def train(self, dataset: Dataset, options: Section, out: Path, seed: int) -> None:
        """Fit a model to `dataset` and write its folder to `out`."""
        pkgutil.resolve_name(self.trainer)(dataset, options, out, seed)


METHODS = {
    "resnet": Method(
        "wristflow.training.resnet.train:train", "wristflow.settings.training:ResnetOptions", streams=True
    ),
    "cutpoints": Method(
        "wristflow.training.cutpoints:train", "wristflow.settings.cutpoints:CutpointsOptions"
    ),
    "cutpoints-forest": Method(
        "wristflow.training.cutpoints_forest:train", "wristflow.settings.cutpoints:ForestOptions"
    ),
    "forest": Method("wristflow.training.forest:train", "wristflow.settings.forest:ForestTrainingOptions"),
    "base": Method("wristflow.training.paris.train:train", "wristflow.settings.paris:BaseOptions"),
    "paris": Method("wristflow.training.paris.train:train", "wristflow.settings.paris:ParisOptions"),
}


def method(name: str) -> Method:
    if name not in METHODS:
        raise ConfigError(f"there is no method {name!r}: choose from {', '.join(METHODS)}")
    return METHODS[name]
