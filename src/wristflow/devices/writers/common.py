"""What the writers share."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.floating] | Iterable[NDArray[np.floating]]

_GROUP_SAMPLES = 1 << 16


def in_groups(xyz: Samples, block: int) -> Iterator[NDArray[np.float32]]:
    """The samples in pieces of whole blocks. Only the last piece can end in part of one."""
    size = block * (_GROUP_SAMPLES // block)
    rest = np.empty((0, 3), np.float32)
    for piece in [xyz] if isinstance(xyz, np.ndarray) else xyz:
        rest = np.concatenate([rest, piece], dtype=np.float32)
        while len(rest) >= size:
            yield rest[:size]
            rest = rest[size:]
    if len(rest):
        yield rest


def counts(values: NDArray[np.float32], per_unit: float, limit: int) -> NDArray[np.int16]:
    """Values as a sensor gives them: whole counts from -limit to limit - 1."""
    scaled = np.rint(values * np.float32(per_unit))
    return scaled.clip(-limit, limit - 1, out=scaled).astype(np.int16)


def twelve_bits(values: NDArray[np.int16]) -> NDArray[np.uint8]:
    """Each row's values, two to three bytes, high bit first."""
    width = values.shape[1]
    bits = np.pad(values.view(np.uint16) & 0xFFF, ((0, 0), (0, width % 2)))
    first, second = bits[:, 0::2], bits[:, 1::2]
    packed = np.empty((*first.shape, 3), np.uint8)
    packed[..., 0], packed[..., 1], packed[..., 2] = first >> 4, first << 4 | second >> 8, second
    return packed.reshape(len(values), -1)[:, : (3 * width + 1) // 2]
