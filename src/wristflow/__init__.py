"""Raw wrist accelerometer files to epochs, activity predictions and cohort tables."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from wristflow.locations import BUNDLE

if TYPE_CHECKING:
    import pandas as pd

    from wristflow.models.base import Model

__version__ = "0.2.0"
__all__ = ["SNAKEFILE", "__version__", "load_model", "read"]

#: The workflow, for the `snakefile:` of a Snakemake `module`.
SNAKEFILE = str(BUNDLE / "Snakefile")

# Every cluster job imports this package to parse the Snakefile, so the imports below wait for a call.


def read(path: str | os.PathLike[str], **settings: Any) -> pd.DataFrame:
    """A file's samples as stored, indexed by `time` on the device's clock: x, y, z (g) and filled.

    Keyword arguments are the `reading` settings. A file that cannot be read raises `RecordingError`.
    """
    from wristflow.devices.reader import read_frame
    from wristflow.settings.reading import ReadingSettings

    return read_frame(path, ReadingSettings(**settings))


def load_model(model: str | os.PathLike[str]) -> Model:
    """A model by name (see `wristflow model list`) or from its folder."""
    from wristflow.models.loading import load

    return load(model)
