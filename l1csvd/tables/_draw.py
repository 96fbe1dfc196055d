"""The two maps of a report. Labels are drawn as plain text, whatever signs they hold."""

from typing import Any

import numpy as np
import pandas as pd

from .._checks import Array
from .._extras import needs_extra
from ._columns import label_text

with needs_extra("tables"):
    import matplotlib.pyplot as plt
    from matplotlib.axes import Axes
    from matplotlib.text import Text
    from matplotlib.transforms import Bbox

_HIGH, _LOW, _GREY, _CUTOFF = "#882255", "#332288", "#999999", "#009E73"


def outlier_map(distances: pd.DataFrame, cutoffs: pd.Series, ax: Axes | None, named: int) -> Axes:
    ax = ax or plt.subplots(figsize=(7.2, 4.2), layout="constrained")[1]
    excess, points = (distances / cutoffs).fillna(0).to_numpy(), distances.to_numpy()[:, :2]
    here, flagged = (excess[:, :2] > 1).any(axis=1), (excess > 1).any(axis=1)
    ax.plot(*points[~flagged].T, "o", color=_GREY, markersize=3, label="ordinary")
    ax.plot(*points[here].T, "kX", markersize=6, label="flagged")
    if (flagged & ~here).any():
        ax.plot(*points[flagged & ~here].T, "ko", mfc="none", label="flagged by overall distance")
    ax.axvline(cutoffs["score"], color=_CUTOFF, linestyle="--", label="cutoffs")
    ax.axhline(cutoffs["residual"], color=_CUTOFF, linestyle="--")
    ax.set(xlabel="score distance (along the pattern)", ylabel="residual distance (off it)")
    for axis, cutoff, far in zip("xy", cutoffs, excess.max(axis=0), strict=False):
        if far > 15:  # or one gross error would squeeze all else into a corner
            getattr(ax, f"set_{axis}scale")("symlog", linthresh=10 ** np.ceil(np.log10(cutoff)))
    ax.margins(0.1)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, columnspacing=1)
    places = np.where(excess > 1, (-excess).argsort(axis=0).argsort(axis=0), len(excess))
    farthest = np.argsort(places.min(axis=1), kind="stable")[: min(named, flagged.sum())]
    _label(ax, points, farthest, distances.index, cutoffs.to_numpy()[:2])
    return ax


def _label(ax: Axes, points: Array, chosen: Array, index: pd.Index, cutoffs: Array) -> None:
    """Put each label beside its point, on the side where it covers least."""
    ax.autoscale_view()
    pixels, (x, y) = ax.transData.transform(points), ax.transData.transform(cutoffs)
    taken = [Bbox([[x, -1e6], [x, 1e6]]), Bbox([[-1e6, y], [1e6, y]])]
    sides = [(0, 1), (1, 0), (-1, 0), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)]
    for row in chosen:
        line = {"arrowstyle": "-", "linewidth": 0.6, "shrinkA": 0, "shrinkB": 3}
        text = ax.annotate(
            _short(index[row]), points[row], (0, 0), textcoords="offset points", arrowprops=line
        )
        text.set(size=9, parse_math=False, in_layout=False)
        trials = []
        for across, up in sides:
            reach = 9 if across and up else 12
            place = {
                "position": (reach * across, reach * up),
                "ha": ("center", "left", "right")[across],
                "va": ("center", "bottom", "top")[up],
            }
            text.set(**place)
            text.get_window_extent()  # places it; the next line measures it without its line
            box = Text.get_window_extent(text).padded(4)
            outside = not (ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max))
            clashes = outside + sum(box.overlaps(other) for other in taken)
            covered, near = (box.padded(pad).count_contains(pixels) for pad in (0, 12))
            trials.append((clashes, covered, near, place, box))
        *_, place, box = min(trials, key=lambda trial: trial[:3])
        text.set(**place)
        taken.append(box)


def entry_map(excess: pd.DataFrame, farness: Array, ax: Axes | None, most: int) -> Axes:
    """`excess` is each entry less its repaired value, and `farness` is above 1 in a flagged row."""
    wrong, gaps = np.abs(excess.to_numpy()) > 0, excess.isna().to_numpy()
    rank = np.nan_to_num(farness)
    suspect = (rank > 1) | wrong.any(axis=1)
    candidates = np.flatnonzero(suspect if suspect.any() else gaps.any(axis=1))
    rows = np.sort(candidates[np.argsort(-rank[candidates], kind="stable")[:most]])
    if ax is None:
        ax = plt.subplots(figsize=(7.2, 1.7 + 0.22 * max(len(rows), 2)), layout="constrained")[1]
    columns = np.sort(np.lexsort((-gaps[rows].sum(axis=0), -wrong[rows].sum(axis=0)))[:30])
    shown, D = excess.to_numpy()[np.ix_(rows, columns)], len(columns)
    for y in np.flatnonzero(rank[rows] > 1):
        first = not ax.patches
        ax.axhspan(y - 0.42, y + 0.42, color="#E6E6E6", lw=0, label="flagged row" * first)
    marks = {
        "too high": (shown > 0, "^", _HIGH, _HIGH),
        "too low": (shown < 0, "v", _LOW, _LOW),
        "gap": (np.isnan(shown), "o", "#555555", "white"),
    }
    for name, (where, marker, edge, face) in marks.items():
        ax.plot(*np.nonzero(where.T), marker, color=edge, mfc=face, markersize=8, label=name)
    names = [_short(name) for name in excess.columns[columns]]
    crowded = len(names) * max(map(len, names)) > 60
    slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(range(D), names, parse_math=False, **(slant if crowded else {}))
    ax.set_yticks(range(len(rows)), map(_short, excess.index[rows]), parse_math=False)
    ax.set(xlim=(-0.5, D - 0.5), ylim=(max(len(rows), 1) - 0.5, -0.5))
    ax.grid(axis="x", color="#CCCCCC", linewidth=0.5)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, columnspacing=1)
    if len(rows) < len(candidates):
        ax.set_ylabel(f"the {len(rows)} farthest of {len(candidates)}")
    if D < excess.shape[1]:
        ax.set_xlabel(f"the {D} most marked of {excess.shape[1]} columns")
    if not len(rows):
        ax.text(0.5, 0.5, "Nothing is flagged.", transform=ax.transAxes, ha="center", va="center")
    return ax


def _short(label: Any) -> str:
    text = label_text(label)
    return text if len(text) <= 28 else text[:27] + "…"
