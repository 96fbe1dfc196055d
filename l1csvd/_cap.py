"""The cap: shorten the longest samples, so that none has unbounded influence (chapter 4)."""

import numpy as np

from ._checks import Array, check_number
from ._linalg import TINY, lengths, upper_fence


def cap_lengths(X: Array, cap: float | None) -> Array:
    """Shorten each sample that is over `cap` robust standard deviations too long."""
    if cap is None:
        return X
    length = lengths(X)
    # All-zero samples say nothing about the spread.
    radius = upper_fence(length, length > 0, check_number(cap, "cap"))
    long, radius = length > radius, np.broadcast_to(radius, length.shape)
    capped = X.copy()
    capped.mT[long] = X.mT[long] / np.maximum(length[long, None], TINY) * radius[long, None]
    return capped
