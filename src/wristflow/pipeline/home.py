"""Let Snakemake start where the home folder cannot be written, as on many compute nodes."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

import platformdirs

from wristflow.locations import cache_dir


def is_writable(folder: Path) -> bool:
    """Whether a file can be made in a folder, which is made if need be. Permissions alone do not say."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            return True
    except OSError:
        return False


def redirect_unwritable_cache() -> None:
    """Call this before Snakemake starts. It stops unless it can write under `$XDG_CACHE_HOME` or `$HOME`."""
    if is_writable(Path(platformdirs.user_cache_dir("snakemake"))):
        return
    os.environ["WRISTFLOW_CACHE"] = str(cache_dir())  # what it holds already is still found
    folder = cache_dir() / "xdg"
    if not is_writable(folder):
        folder = Path(tempfile.mkdtemp(prefix="wristflow-cache-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    os.environ["XDG_CACHE_HOME"] = str(folder)
