"""Real recordings and reference outputs, which are kept outside the repository."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SHARED = Path(os.environ.get("WRISTFLOW_SHARED", ROOT.parent / "shared"))
STITCH = ROOT / "scripts" / "stitch.py"

needs_shared = pytest.mark.skipif(
    not (SHARED / "devices").is_dir(), reason="needs the real recordings in ../shared (or $WRISTFLOW_SHARED)"
)
