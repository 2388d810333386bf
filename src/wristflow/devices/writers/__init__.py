"""Writing samples as true device files, for the demo, benchmarks and tests.

Each writer takes an (n, 3) array in g, or an iterable of such pieces, which it streams.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wristflow.devices.writers.cwa import write_cwa
    from wristflow.devices.writers.geneactiv import write_geneactiv
    from wristflow.devices.writers.gt3x import write_gt3x

__all__ = ["write_cwa", "write_geneactiv", "write_gt3x"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(name)
    return getattr(importlib.import_module(f"{__name__}.{name.removeprefix('write_')}"), name)
