"""A recording at the model's rate, in unbroken pieces of about an hour, to limit memory use."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wristflow.models.base import RawSignal
from wristflow.models.paris.streams import Signal
from wristflow.settings.paris import ParisOptions
from wristflow.signal.resample import uniform

PIECE_S = 3840


@dataclass(frozen=True)
class Piece:
    first: int  # in samples from the start of the recording
    xyz: Signal  # (3, n) in g, finite


class Pieces:
    """Pieces end at gaps and at fixed times, so they do not depend on the size of the reader's chunks."""

    def __init__(self, source: RawSignal, options: ParisOptions) -> None:
        self._source = source
        self._rate_hz = options.rate_hz
        self._size = round(PIECE_S / options.window_s) * options.window_samples
        self.start_ns = 0  # the time of the first sample, once iteration has begun

    def __iter__(self) -> Iterator[Piece]:
        held: list[Signal] = []
        first = end = 0
        for part in self._parts():
            if part.first != end or part.first % self._size == 0:
                if held:
                    yield Piece(first, np.hstack(held))
                held, first = [], part.first
            held.append(part.xyz)
            end = part.first + part.xyz.shape[1]
        if held:
            yield Piece(first, np.hstack(held))

    def _parts(self) -> Iterator[Piece]:
        """The resampled blocks, cut wherever a piece must end."""
        for block in uniform(self._source.recording, self._source.calibration, self._rate_hz, antialias=True):
            self.start_ns = block.start_ns - round(block.first * 10**9 / self._rate_hz)
            present = ~np.isnan(block.xyz[0])
            fixed = np.arange(-block.first % self._size, len(present), self._size)
            firsts = np.unique([0, *fixed, *np.flatnonzero(present[1:] != present[:-1]) + 1])
            for first, xyz in zip(firsts, np.split(block.xyz, firsts[1:], axis=1), strict=True):
                if present[first]:
                    yield Piece(block.first + int(first), xyz)
