"""Where the package's own files are, and where it may keep what it can make again."""

import os
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).resolve().parent

#: The folder with the Snakefile, workflow/, config/ and resources/: in the wheel, or the checkout.
BUNDLE = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parent.parent
RESOURCES = BUNDLE / "resources"


def cache_dir() -> Path:
    """The folder for compiled kernels and downloaded models. It may not exist, or be read-only."""
    return Path(os.environ.get("WRISTFLOW_CACHE") or platformdirs.user_cache_dir("wristflow")).absolute()
