"""From what the caller passes to columns of floats, with a clear error where that fails."""

from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from .._checks import Array, Mask
from ._columns import listing


def as_table(table: Any) -> pd.DataFrame:
    """Return a DataFrame. A sequence of numbers is one column."""
    if hasattr(table, "toarray"):
        raise TypeError("table is a sparse matrix. Pass table.toarray() instead.")
    if isinstance(table, str | bytes) or hasattr(table, "__fspath__"):
        raise TypeError(f"table must hold the data, but is {table!r}. Use read_table on a file.")
    if hasattr(table, "to_pandas"):
        table = table.to_pandas()
    if isinstance(table, list | tuple) and len({np.size(row) for row in table}) > 1:
        raise ValueError("The rows of table must all have the same length. Put NaN in the gaps.")
    try:
        frame = pd.DataFrame(table)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"table must be a DataFrame or a matrix, with a sample in each row ({error})."
        ) from error
    if frame.empty:
        raise ValueError(f"table is empty (shape {frame.shape}).")
    return frame


def as_numbers(column: pd.Series) -> Array | None:
    """Return a column as floats with NaN in its gaps, or None if it holds labels or dates."""
    if column.dtype.kind == "c":
        raise TypeError(f"Column '{column.name}' is complex. Split it into two real columns.")
    if column.dtype.kind in "mM" or isinstance(column.dtype, pd.CategoricalDtype):
        return None
    if column.dtype.kind not in "biuf":
        entries = column.astype(object)
        entries = entries.mask(
            entries.map(lambda entry: isinstance(entry, str) and not entry.strip())
        )
        column = pd.to_numeric(entries, errors="coerce")
        text = entries[column.isna().to_numpy() & entries.notna().to_numpy()]
        if len(text) > column.count():
            return None
        if len(text):
            raise ValueError(
                f"Column '{column.name}' has text among its numbers: {str(text.iloc[0])[:40]!r} in "
                f"row '{text.index[0]}'. Mend it, make it NaN if it is a gap, or drop the column."
            )
    values = column.to_numpy(dtype=float, na_value=np.nan)
    if (np.abs(values) > 1e300).any():
        row = column.index[np.argmax(np.abs(values) > 1e300)]
        raise ValueError(
            f"Column '{column.name}' is infinite in row '{row}', as after a division by 0 or a "
            "logarithm of 0. Mend the entry, or make it NaN."
        )
    return values


def numeric_columns(frame: pd.DataFrame) -> tuple[Array, Mask, list[str]]:
    """Return the columns that can be fitted, which those are, and notes on the others."""
    columns: list[Any] = [as_numbers(column) for _, column in frame.items()]
    text = np.array([column is None for column in columns])
    used = np.array([column is not None and (~np.isnan(column)).sum() > 2 for column in columns])
    if not used.any():
        raise ValueError(
            f"table has no column with 3 numbers or more. It has {len(frame)} rows, and the "
            f"columns {listing(frame.columns)}. Each row must be one sample."
        )
    reasons = {"not numbers": text, "fewer than 3 values": ~used & ~text}
    notes = [
        f"Left out of the fit ({reason}): {listing(frame.columns[which])}."
        for reason, which in reasons.items()
        if which.any()
    ]
    return np.column_stack([*compress(columns, used)]), used, notes


def match_columns(
    table: Any, columns: pd.Index, used: Mask
) -> tuple[pd.DataFrame, Array, list[str]]:
    """Return new rows, the place in them of each fitted column or -1, and notes on the match."""
    if isinstance(table, dict) and all(np.ndim(value) == 0 for value in table.values()):
        table = pd.Series(table)
    frame = as_table(table)
    if not isinstance(table, dict) and np.ndim(table) == 1 and frame.shape[1] == 1 < len(columns):
        frame = frame.T
    if frame.columns.equals(columns):
        return frame, np.flatnonzero(used), []
    if not isinstance(table, pd.DataFrame | pd.Series) and isinstance(frame.columns, pd.RangeIndex):
        if frame.shape[1] not in (len(columns), used.sum()):
            raise ValueError(
                f"The fit has {used.sum()} columns, but the new rows have {frame.shape[1]}. Put "
                "NaN for what is missing, or pass a DataFrame with named columns."
            )
        frame.columns = columns if frame.shape[1] == len(columns) else columns[used]
        return frame, np.flatnonzero(used if frame.shape[1] == len(columns) else used[used]), []
    if not (columns.is_unique and frame.columns.is_unique):
        raise ValueError("Column names repeat, so the new rows must have them in the same order.")
    places = frame.columns.get_indexer(columns[used])
    if (places < 0).all():
        raise ValueError(
            f"The new rows have none of the fit's columns ({listing(columns[used])}), but "
            f"{listing(frame.columns)}."
        )
    kinds = {
        "Not in the new rows, and taken as gaps": columns[used][places < 0],
        "Not in the fit, and not screened": frame.columns[~frame.columns.isin(columns)],
    }
    return frame, places, [f"{kind}: {listing(of)}." for kind, of in kinds.items() if len(of)]
