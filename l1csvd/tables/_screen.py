"""Screen a table for outlying rows and wrong entries (chapter 9)."""

import warnings
from dataclasses import dataclass, field
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._checks import Array, Mask, check_count, check_number
from .._linalg import column_signs
from ._cloud import Cloud
from ._columns import advice, distinct_rows, label_text, listing, measure
from ._input import as_numbers, as_table, match_columns, numeric_columns
from ._search import search

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class _Fit:
    """All that is needed to judge a row."""

    cloud: Cloud
    columns: pd.Index  # of the whole table
    used: Mask
    origin: Array
    spread: Array
    summary: dict[str, Any]  # the report's fields that describe the fit

    def standardize(self, X: Array) -> Array:
        return _standardize(X, self.origin, self.spread)


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """What `screen` found, under the table's own labels. Print it for a summary.

    Attributes
    ----------
    flagged : Series of bool
        The rows that lie beyond a cutoff, whether as a whole or through one wrong entry.
    flagged_entries : DataFrame of bool
        The entries that are at odds with the rest of their row. A flagged row has none if over
        a third of it is odd, or if any of several entries could be to blame. In a wide table
        one such entry need not flag its row.
    repaired : DataFrame
        The table with each gap and flagged entry replaced by what the rest of its row predicts.
        All else is unchanged, flagged rows included.
    distances : DataFrame
        Each row's ``score`` distance within the k directions and ``residual`` distance from
        them. With three rows or more for each column, also its ``overall`` Mahalanobis distance
        in all directions. A row is measured against the fit to the other ordinary rows.
    cutoffs : Series
        The value of each distance beyond which a row is flagged.
    scores : DataFrame
        The coordinates of the repaired rows along the k directions.
    loadings : DataFrame
        The k orthonormal directions, one in each column, for the centred and scaled table.
    singular_values : Series
        Those of the centred and scaled table, as they would be if all its rows were ordinary.
    centre : Series
        The mean of the ordinary rows.
    scale : Series
        What each column was divided by.
    notes : tuple of str
        What was left out, and reasons to doubt the flags. Each was also given as a warning.
    """

    flagged: pd.Series
    flagged_entries: pd.DataFrame
    repaired: pd.DataFrame
    distances: pd.DataFrame
    cutoffs: pd.Series
    scores: pd.DataFrame
    loadings: pd.DataFrame
    singular_values: pd.Series
    centre: pd.Series
    scale: pd.Series
    notes: tuple[str, ...]
    _fit: _Fit = field(kw_only=True)
    _excess: Array = field(kw_only=True)  # each entry less its repaired value; NaN in a gap

    def screen(self, table: Any) -> "Report":
        """Judge new rows by this fit, which they do not change.

        Parameters
        ----------
        table : DataFrame, Series or array_like
            New rows; a Series or a flat list is one row. Columns are matched by name, or those
            of an array by position. A column that is absent counts as gaps, with a warning.

        Returns
        -------
        Report
            The flags of the new rows, with the loadings, centre and cutoffs of this report.
        """
        frame, places, notes = match_columns(table, self._fit.columns, self._fit.used)
        X = np.full((len(frame), len(places)), np.nan)
        for j in np.flatnonzero(places >= 0):
            values = as_numbers(frame.iloc[:, places[j]])
            if values is None:
                raise ValueError(f"Column '{self.centre.index[j]}' must hold numbers, as before.")
            X[:, j] = values
        Z, new = self._fit.standardize(X), np.zeros(X.shape, dtype=bool)
        distances, wrong = self._fit.cloud.distances(Z, new[:, 0]), self._fit.cloud.blame(Z, new)[1]
        return _report(frame, places, X, self._fit, distances, wrong, notes)

    def outlier_map(self, ax: "Axes | None" = None, *, named: int = 5) -> "Axes":
        """Plot each row's residual distance against its score distance.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.
        named : int
            How many flagged rows to label: the farthest by each distance in turn.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from ._draw import outlier_map

        return outlier_map(self.distances, self.cutoffs, ax, check_count(named, "named", 0))

    def entry_map(self, ax: "Axes | None" = None, *, rows: int = 20) -> "Axes":
        """Draw the suspect rows as a grid that marks their flagged entries and gaps.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.
        rows : int
            The most rows to show. The farthest are chosen, and drawn in the table's order. Of a
            wide table, the 30 columns with the most marks are shown.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from ._draw import entry_map

        excess = pd.DataFrame(self._excess, self.flagged.index, self.centre.index)
        farness = (self.distances / self.cutoffs).to_numpy().max(axis=1)
        return entry_map(excess, farness, ax, check_count(rows, "rows"))

    def __repr__(self) -> str:
        index, (rows, columns) = self.flagged.index, np.nonzero(np.abs(self._excess) > 0)
        pairs = zip(index[rows], self.centre.index[columns], strict=True)
        names = [f"{label_text(row)}: {label_text(column)}" for row, column in pairs]
        lines = [
            f"{len(index)} rows, {len(self.centre)} columns, {np.isnan(self._excess).sum()} gaps; "
            f"k = {len(self.singular_values)}",
            f"Flagged rows ({self.flagged.sum()}): {listing(index[self.flagged], 12) or 'none'}",
            f"Flagged entries ({len(names)}): {listing(names, 6) or 'none'}",
        ]
        if "overall" not in self.cutoffs and len(self.singular_values) < len(self.centre):
            lines.append("The fit had too few rows for an overall distance, so try other k too.")
        lines += self.notes
        return "\n".join(fill(line, 80, subsequent_indent="  ") for line in lines)


def screen(table: Any, k: int, scale: bool = True, *, alpha: float = 1e-3) -> Report:
    """Find the outlying rows and wrong entries of a table, and the SVD of what is ordinary.

    The fit starts from the tightest half of the rows, takes its centre and k directions from
    them, and readmits every row that they describe well. With three rows or more for each
    column it does the same in all directions, which finds rows that break a relation among the
    columns. Copies of a row count once. The ordinary rows must be a majority, and form one
    roughly elliptical cloud; a warning names columns that plainly do not.

    Parameters
    ----------
    table : DataFrame or array_like
        One sample in each **row**. NaN is a gap, and no row is dropped for having one. Columns
        of text, categories or dates are left out of the fit, with a warning.
    k : int
        The number of directions: at most the number of columns, and 3 fewer than the rows.
    scale : bool
        Divide each column by its robust spread. Pass False if all have one unit, and the
        columns that vary more should count for more.
    alpha : float in (0, 0.5)
        The nominal chance that each of the tests flags a good Gaussian row. At the default,
        under 1 % of such rows are flagged in a table of 50 or more. In a smaller table it is up
        to about 3 %, or more with many gaps, and only clear outliers are found: try 0.01 too.

    Returns
    -------
    Report
        The flags, the repaired table and the fit. It draws the maps, and screens new rows.

    Examples
    --------
    >>> a, b, noise = np.random.default_rng(0).normal(size=(3, 100))
    >>> table = pd.DataFrame({"a": a, "b": b, "total": a + b + 0.01 * noise})
    >>> table.loc[7, "total"] += 0.5
    >>> table.index[screen(table, 1).flagged].tolist()
    [7]
    """
    frame, k = as_table(table), check_count(k, "k")
    alpha = check_number(alpha, "alpha", 0, 0.5, ends="()")
    if not isinstance(scale, bool | np.bool_):
        raise TypeError(f"scale must be True or False, but is {scale!r}.")
    X, used, notes = numeric_columns(frame)
    names, filled = frame.columns[used], ~np.isnan(X).all(axis=1)
    first, place = distinct_rows(X[filled])
    rows = X[filled][first]
    if k > min(len(names), len(rows) - 3):
        raise ValueError(
            f"k = {k} needs at least {k} columns of numbers and {k + 3} different rows, but the "
            f"table has {len(names)} and {len(rows)}. Each row must be one sample."
        )

    origin, spread, grain, tied = map(np.array, zip(*map(measure, rows.T), strict=True))
    divisor = spread if scale else np.ones(len(names))
    size = (spread / divisor).max()  # lengths are measured in this, so that squares stay finite
    Z = _standardize(rows, origin, spread)
    found = search(Z, k, grain / spread, np.maximum(spread / divisor / size, 1e-30), alpha)
    cloud = found.cloud
    distances, wrong = np.zeros((len(X), len(cloud.cutoffs))), np.zeros(X.shape, dtype=bool)
    distances[filled] = cloud.distances(Z, found.kept)[place]
    wrong[filled] = cloud.blame(Z, found.kept[:, None] & ~found.blanked)[1][place]

    # The decomposition is of the ordinary rows with their copies, gaps filled.
    good = cloud.models[-1].guess(np.where(found.blanked, np.nan, Z)).filled
    good = good[place[found.kept[place]]]
    centre = good.mean(axis=0)
    _, S, Vh = np.linalg.svd((good - centre) * (spread / divisor / size), full_matrices=False)
    components = pd.RangeIndex(1, k + 1, name="component")
    summary = {
        "loadings": pd.DataFrame(Vh[:k].T * column_signs(Vh[:k].T), names, components),
        "singular_values": pd.Series(S[:k] * size * np.sqrt(len(place) / len(good)), components),
        "centre": pd.Series(origin + spread * centre, names),
        "scale": pd.Series(divisor, names),
    }
    fit = _Fit(cloud, frame.columns, used, origin, spread, summary)

    flagged = (distances > cloud.cutoffs).sum(axis=1) > 0
    notes += advice(X, names, tied, flagged)
    if np.isnan(rows).any() and len(rows) * (1 - np.isnan(rows).mean()) ** 2 < 4 * k:
        notes.append(
            f"k = {k} is large for {len(rows)} rows with gaps, so good rows may be flagged. "
            "Try a smaller k."
        )
    if len(names) > len(X) and (len(X) < 10 or not isinstance(table, pd.DataFrame)):
        notes.append(
            f"Taken as {len(X)} samples of {len(names)} features. If the samples are in columns, "
            "as elsewhere in l1csvd, pass the transpose."
        )
    return _report(frame, np.flatnonzero(used), X, fit, distances, wrong, notes)


def _standardize(X: Array, origin: Array, spread: Array) -> Array:
    return np.clip(X - origin, -1e30 * spread, 1e30 * spread) / spread


def _report(
    frame: pd.DataFrame,
    places: Array,
    X: Array,
    fit: _Fit,
    distances: Array,
    wrong: Mask,
    notes: list[str],
) -> Report:
    """Repair the rows, put the table's labels on everything, and give the warnings."""
    index, empty, rest = frame.index, (~np.isnan(X)).sum(axis=1) == 0, np.where(wrong, np.nan, X)
    guess = fit.origin + fit.spread * fit.cloud.models[-1].guess(fit.standardize(rest)).filled
    mended = np.where(np.isnan(rest), guess, X)
    repaired, entries = frame.copy(), np.zeros(frame.shape, dtype=bool)
    for j in np.flatnonzero(places >= 0):
        entries[:, places[j]] = wrong[:, j]
        if np.isnan(rest[:, j]).any():
            repaired.isetitem(places[j], mended[:, j])

    flagged = (distances > fit.cloud.cutoffs).any(axis=1)
    if empty.any():
        notes.append(f"Rows without a number, which cannot be judged: {listing(index[empty])}.")
    if flagged.sum() > max(len(X) / 4, 3):
        notes.append(
            f"{flagged.sum()} of {len(X)} rows are flagged. So many suggest groups, a change over "
            "time, skewed columns or many wrong entries: look at where the flags fall."
        )
    for note in notes:
        warnings.warn(note, stacklevel=3)

    kinds = ["score", "residual", "overall"][: distances.shape[1]]
    size = np.array([1, (fit.spread / fit.summary["scale"]).max(), 1])[: len(kinds)]
    centre, scale, loadings = (fit.summary[name] for name in ("centre", "scale", "loadings"))
    scores = (mended - centre.to_numpy()) / scale.to_numpy() @ loadings.to_numpy()
    return Report(
        flagged=pd.Series(flagged, index, name="flagged"),
        flagged_entries=pd.DataFrame(entries, index, frame.columns),
        repaired=repaired,
        distances=pd.DataFrame(np.where(empty[:, None], np.nan, distances * size), index, kinds),
        cutoffs=pd.Series(fit.cloud.cutoffs * size, kinds),
        scores=pd.DataFrame(scores, index, loadings.columns),
        notes=tuple(notes),
        _fit=fit,
        _excess=X - mended,
        **fit.summary,
    )
