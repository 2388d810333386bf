"""Training samples on disk, so that memory does not grow with the data."""

import hashlib
import mmap
import tempfile
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor


class ScratchSignal:
    """One long signal in a file without a name, which goes when the process does."""

    def __init__(self, folder: Path | None = None) -> None:
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 (`finish` closes it)
        self._digest = hashlib.sha256()
        self.samples = 0

    def append(self, xyz: NDArray[np.float32]) -> None:
        """Add (3, samples) in g."""
        rows = np.ascontiguousarray(xyz.T, np.float32).data
        self._file.write(rows)
        self._digest.update(rows)
        self.samples += xyz.shape[1]

    def finish(self) -> Tensor:
        """All that was added, as (3, samples). It is read from the file as it is used."""
        with self._file as file:
            file.flush()
            self._map = mmap.mmap(file.fileno(), 0)
        return torch.frombuffer(self._map, dtype=torch.float32).view(-1, 3).T

    def discard(self) -> None:
        self._file.close()

    @property
    def digest(self) -> str:
        return self._digest.hexdigest()

    def release(self) -> None:
        """Hand the pages that were read back to the system's cache, where they are not the job's."""
        if hasattr(mmap, "MADV_DONTNEED"):
            self._map.madvise(mmap.MADV_DONTNEED)
