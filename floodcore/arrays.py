"""Array types, and the few array idioms that several modules share."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Objects = NDArray[np.object_]


def ranges(starts: Ints, counts: Ints) -> Ints:
    """``start, start + 1, …`` for each start, ``count`` long, end to end."""
    before = np.cumsum(counts) - counts
    return np.repeat(starts - before, counts) + np.arange(counts.sum())


def digest(*parts: object) -> str:
    """A fingerprint of content, for cache keys. Parts are numeric arrays or have a faithful ``repr``."""
    hasher = hashlib.blake2b(digest_size=16)
    for part in parts:
        content = part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode()
        hasher.update(len(content).to_bytes(8, "little"))
        hasher.update(content)
    return hasher.hexdigest()
