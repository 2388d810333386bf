"""What the decoders' inner loops are built with."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from wristflow.compiled import kernel

F = TypeVar("F", bound=Callable[..., Any])

#: Widens a stored integer inside a kernel, where `int` would keep its width and its lack of a sign.
int64 = cast(Callable[[Any], int], np.int64)


def inlined(function: F) -> F:
    """A kernel that is folded into its caller. It cannot allocate or return arrays.

    In exchange numba does not count references to the arrays it is given, which costs more than the step.
    """
    return kernel(forceinline=True, _nrt=False)(function)
