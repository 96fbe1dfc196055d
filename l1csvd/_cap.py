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
    long = length > radius
    # The sign search starts from the longest samples. Keep their order by a hair, or rounding
    # would choose among the shortened ones.
    radius = radius * (1 - 1e-13 * np.argsort(-length).argsort())
    capped = X.copy()
    capped.mT[long] = X.mT[long] / np.maximum(length[long, None], TINY) * radius[long, None]
    return capped
