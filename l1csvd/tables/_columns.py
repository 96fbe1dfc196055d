"""A table's columns: how widely and finely they vary, and what to warn of."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._checks import Array, Mask
from .._linalg import MAD_TO_SD


def distinct_rows(X: Array) -> tuple[Array, Array]:
    """Return the first of each set of copied rows, and for each row its place among those.

    A copy is no further evidence. But rows of a few coarse columns agree by chance, and all count.
    """
    _, first, place = np.unique(
        np.ascontiguousarray(X + 0.0).view(f"V{8 * X.shape[1]}").ravel(), True, True
    )
    if len(first) < len(X):
        variety = sum(np.log(len(np.unique(column))) for column in X.T)
        if len(first) >= 8 and variety >= 1.5 * np.log(len(first)):
            return first, place
    return np.arange(len(X)), np.arange(len(X))


def measure(column: Array) -> tuple[float, float, float, bool]:
    """Return a column's median, robust spread and grain, and whether one value dominates it."""
    x = column[~np.isnan(column)]
    middle = float(np.quantile(x, 0.5, method="lower"))
    away = np.sort(np.abs(x - np.median(x)))
    values, counts = np.unique(x, return_counts=True)
    step = _last_digit(values)
    if counts.max() >= max(0.4 * len(x), 3):
        # The MAD is zero, or nearly. So the nearest nine tenths of the values set the spread.
        spread = (
            max(away[-1 - max(len(x) // 10, 1)] / 1.645, step / 2) or 1e-6 * abs(middle) or 1e-6
        )
        return middle, spread, spread, True
    if len(values) <= len(x) / 2:  # ratings and counts
        step = max(step, float(np.quantile(np.diff(values), 0.25, method="lower")))
    spread = MAD_TO_SD * float(np.median(away)) or step or float(away[-1])
    single = np.abs(x).max() < 1e38 and not step and (x.astype(np.float32) == x).all()
    rounding = abs(middle) * (1e-7 if single else 1e-15)
    return middle, spread, max(step / 12**0.5, 1e-6 * spread, rounding), False


def _last_digit(values: Array) -> float:
    """Return the decimal place, 1 at most, to which the values were rounded; or 0."""
    for step in 10.0 ** -np.arange(7):
        multiples = values / step
        whole = np.round(multiples)
        if (np.abs(multiples - whole) <= 1e-12 * np.abs(whole)).all():
            return float(step)
    return 0.0


def advice(X: Array, names: pd.Index, tied: Mask, flagged: Mask) -> list[str]:
    """Return a sentence for each kind of column that makes the flags hard to trust."""
    flat, skewed, serial = (np.zeros(len(names), dtype=bool) for _ in range(3))
    for j, column in enumerate(X.T):
        seen = ~np.isnan(column)
        x, far = column[seen], flagged[seen]
        flat[j] = x.min() == x.max()
        serial[j] = len(x) >= 10 and (np.diff(x) == 1).all()
        skewed[j] = not tied[j] and _is_skewed(x, far)
    kinds = {
        "The same in every row, and so of no help: {}.": flat,
        "One value fills much of the column, as with counts or yes-or-no answers: {}. Only gross "
        "errors show there. If such a column divides the rows into groups, screen each group "
        "on its own; if it holds counts, try their square roots.": tied & ~flat,
        "Skewed: {}. Rows in the long tail may be flagged with nothing wrong in them. If it "
        "is the upper tail, take logarithms (square roots of counts) and screen again.": skewed,
        "Goes up by 1 from row to row, yet was used as a measurement: {}. If it names the rows, "
        "make it the index.": serial,
    }
    return [text.format(listing(names[which])) for text, which in kinds.items() if which.any()]


def _is_skewed(x: Array, flagged: Mask) -> bool:
    """Say whether the ordinary rows lean to one side, and flagged rows continue that tail."""
    kept = x[~flagged]
    if len(kept) < 10 or not flagged.any() or kept.min() == kept.max():
        return False
    z = np.clip((x - kept.mean()) / np.ptp(kept), -1e6, 1e6)
    z /= z[~flagged].std()
    skew = (z[~flagged] ** 3).mean()
    amounts = skew > 0 and 0 <= kept.min() < kept.max() / 3  # where logarithms would help
    clear = abs(skew) > max(0.6 if amounts else 1.0, 2.5 * np.sqrt(6 / (len(kept) + 6)))
    tail = np.sign(skew) * z[flagged]
    return bool(clear and ((2.5 < tail) & (tail < 15)).any())


def label_text(label: Any) -> str:
    """Return a label as a person would write it."""
    parts = label if isinstance(label, tuple) else (label,)
    return " ".join(str(part).removesuffix(" 00:00:00") for part in parts)


def listing(labels: Iterable[Any], most: int = 8) -> str:
    """Return the first few labels as text."""
    names = [label_text(label) for label in labels]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
