"""From a file to its outliers. Tables are pandas DataFrames, with samples in rows."""

from .._extras import needs_extra

with needs_extra("tables"):
    from ._read import read_table
    from ._screen import Report, screen

__all__ = ["Report", "read_table", "screen"]
