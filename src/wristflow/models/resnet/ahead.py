"""Prepare a network's input in other threads while it computes."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def ahead(items: Iterator[T], depth: int) -> Generator[T, None, None]:
    """The same items, made up to `depth` in advance. An error in making one is raised in its place."""
    if depth == 0:
        yield from items
        return
    pool = ThreadPoolExecutor(1, "decode")
    try:
        pending = deque(pool.submit(next, items, None) for _ in range(depth))
        while (item := pending.popleft().result()) is not None:
            pending.append(pool.submit(next, items, None))
            yield item
    finally:
        pool.shutdown(cancel_futures=True)


def job_cores() -> int | None:
    """The cores that the workflow gave this job. None outside a job."""
    given = os.environ.get("NUMBA_NUM_THREADS", "")
    return int(given) if given.isdigit() else None


def map_on_spare_cores(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """`map`, with `function` on all of a job's cores but one, which is left to make the items.

    A raw file can only be decoded in order, but its spans can be calibrated and resampled side by side.
    """
    threads = (job_cores() or 1) - 1
    if threads < 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(threads, "resample")
    try:
        pending = deque[Future[R]]()
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
