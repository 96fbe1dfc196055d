"""The book's look: one colour and marker for each method, and a few recurring drawings."""

import sys
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ._checks import check_choice
from ._extras import needs_extra

with needs_extra("notebooks"):
    import matplotlib as mpl
    from matplotlib.axes import Axes
    from tqdm import tqdm

__all__ = ["band", "color", "draw_axis", "draw_samples", "progress", "style", "use_style"]

_T = TypeVar("_T")

# Okabe and Ito's colours, which readers with colour blindness can tell apart, and darker
# shades of them for a method's relatives.
_METHODS = {
    "Clean": ("#222222", "o"),
    "SVD": ("#D55E00", "^"),
    "L1-PCA": ("#56B4E9", "v"),
    "L1-cSVD": ("#0072B2", "s"),
    "Capped SVD": ("#7A2E00", "<"),
    "Capped L1-cSVD": ("#002B5C", "*"),
    "RPCA": ("#CC79A7", "D"),
    "Reweighted": ("#009E73", "P"),
    "Cellwise": ("#6A3D9A", "d"),
    "Spherical": ("#E69F00", "p"),
    "MinCovDet": ("#777777", "h"),
}
# Lines that stand for no method take colours that no method has.
_OTHER = ["#332288", "#999933", "#882255", "#44AA99"]


def use_style() -> None:
    """Set Matplotlib's defaults. The background is opaque, so figures survive a dark page."""
    settings: Any = {
        "figure.figsize": (7.2, 3.5),
        "figure.dpi": 110,
        "figure.facecolor": "white",
        "figure.constrained_layout.use": True,
        "font.size": 10.5,
        "axes.titlesize": 11,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.prop_cycle": f"cycler(color={_OTHER})",
        "legend.frameon": False,
        "legend.fontsize": 9.5,
        "lines.markersize": 5,
    }
    mpl.rcParams.update(settings)


def style(method: str, **changes: Any) -> dict[str, Any]:
    """Return the `color`, `marker` and `label` of a method, as keywords for ``ax.plot``.

    The methods are Clean, SVD, L1-PCA, L1-cSVD, Capped SVD, Capped L1-cSVD, RPCA, Reweighted,
    Cellwise, Spherical and MinCovDet.
    """
    check_choice(method, "method", _METHODS)
    return {"color": _METHODS[method][0], "marker": _METHODS[method][1], "label": method} | changes


def color(method: str) -> str:
    """Return the colour of a method."""
    return style(method)["color"]


def band(ax: Axes, x: ArrayLike, runs: ArrayLike, **line: Any) -> None:
    """Plot the mean of each row of `runs` against x, and shade the middle 80 % of the row."""
    runs = np.asarray(runs)
    (mean,) = ax.plot(x, runs.mean(axis=1), **line)
    low, high = np.percentile(runs, [10, 90], axis=1)
    ax.fill_between(x, low, high, color=mean.get_color(), alpha=0.13, linewidth=0)


def draw_samples(ax: Axes, X: ArrayLike, outliers: Any = ()) -> None:
    """Draw 2 x N samples on equal axes. `outliers`, a mask or indices, become crosses."""
    X = np.asarray(X)
    bad = np.zeros(X.shape[1], dtype=bool)
    bad[list(outliers)] = True
    ax.plot(*X[:, ~bad], "o", color="#999999", markersize=3.5)
    if bad.any():
        ax.plot(*X[:, bad], "X", color="black", markersize=8, label="outlier")
    ax.set(xlabel="feature 1", ylabel="feature 2", aspect="equal")


def draw_axis(ax: Axes, u: ArrayLike, length: float, method: str, **changes: Any) -> None:
    """Draw a line from ``-length * u`` to ``length * u`` in the style of a method."""
    ax.plot(
        *np.outer(np.asarray(u), [-length, length]), **style(method, **({"linewidth": 2} | changes))
    )


def progress(items: Iterable[_T], label: str) -> Iterable[_T]:
    """Show a progress bar while a loop runs over `items`."""
    return tqdm(items, label, file=sys.stdout, bar_format="{desc} |{bar:30}| {n}/{total}")
