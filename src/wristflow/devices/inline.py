"""The decorator for the small steps of a decoder's inner loop."""

from collections.abc import Callable
from typing import Any, TypeVar

from wristflow.compiled import kernel

F = TypeVar("F", bound=Callable[..., Any])


def inlined(function: F) -> F:
    """A kernel that is folded into its caller. It cannot allocate or return arrays.

    In exchange numba does not count references to the arrays it is given, which costs more than the step.
    """
    return kernel(forceinline=True, _nrt=False)(function)
