"""The `kernel` decorator: numba, with a cache that a whole cluster can share.

numba's own cache keeps an index file beside the source. That fails in a read-only install, and jobs
that start together on different CPUs can pair one job's index entry with another's machine code. Here
each compiled function is one file, named after everything it depends on and put in place by a rename.
A cache that is missing, damaged or unwritable costs a compilation and nothing else.
"""

import contextlib
import functools
import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
from numba.core import caching, compiler, serialize

from wristflow.atomic import writing
from wristflow.locations import cache_dir

F = TypeVar("F", bound=Callable[..., Any])


@functools.cache
def _source_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


class _SharedCache(caching.NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def _path(self, signature: Any, codegen: Any) -> Path:
        name = f"{self._function.__module__}.{self._function.__qualname__}"
        source = _source_digest(inspect.getfile(self._function))
        versions = (numba.__version__, sys.version_info[:2], numba.config.BOUNDSCHECK)
        key = repr((source, str(signature), codegen.magic_tuple(), versions))
        return cache_dir() / "kernels" / f"{name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        try:
            stored = self._path(sig, target_context.codegen()).read_bytes()
        except OSError:
            return None
        digest, payload = stored[:32], stored[32:]
        if hashlib.sha256(payload).digest() != digest:
            return None
        return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:
            return
        payload = serialize.dumps(cres._reduce())
        with contextlib.suppress(OSError), writing(self._path(sig, cres.codegen)) as file:
            file.write(hashlib.sha256(payload).digest() + payload)


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(**options: Any) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile a function with numba, without the GIL, and cache it. Options go to `numba.njit`.

    The cache notices changes to the function's own file only. A kernel therefore calls no kernel from
    another file, and takes other files' constants as arguments unless they can never change.
    """

    def decorate(function: F) -> F:
        dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
        dispatcher._cache = _SharedCache(function)
        return cast(F, dispatcher)

    return decorate if function is None else decorate(function)
