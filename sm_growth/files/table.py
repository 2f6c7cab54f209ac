"""Reading a field spreadsheet into a DataFrame."""

from __future__ import annotations

import os
from typing import Any

import pandas as pd

from .cells import Column
from .layout import find_table
from .text import decode, split
from .workbook import read_sheet

#: About four million fish with ten columns each.
MOST_BYTES = 200 * 10**6


def _content(path: Any) -> bytes:
    too_large = ValueError(
        f"The file is over the limit of {MOST_BYTES // 10**6} MB. If it really is a table of "
        "fish, read it with pandas."
    )
    path = os.path.expanduser(path)
    if os.path.getsize(path) > MOST_BYTES:
        raise too_large
    with open(path, "rb") as file:
        content = file.read(MOST_BYTES + 1)  # a pipe has no size beforehand
    if len(content) > MOST_BYTES:
        raise too_large
    return content


def read_by_line(
    path: Any, sheet: str | int | None, encoding: str | None, sep: str | None, decimal: str | None
) -> pd.DataFrame:
    """:func:`read_table`, with each row labelled by its line in the file."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ','; got {decimal!r}.")
    content = _content(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("This is an old .xls or a locked workbook. Save it as xlsx or CSV.")
    workbook = content.startswith(b"PK\x03\x04")
    if sheet is not None and not workbook:
        raise ValueError("A sheet was named, but this file is text and has no sheets.")
    rows, separator = (
        (read_sheet(content, sheet), "") if workbook else split(decode(content, encoding), sep)
    )
    cells = find_table(rows, ragged=workbook)
    columns = [Column(str(name), column) for name, column in cells.items()]
    marks = set().union(*(column.marks for column in columns))
    values = {
        place: column.values(decimal, marks, separator) for place, column in enumerate(columns)
    }
    return pd.DataFrame(values, index=cells.index).set_axis(cells.columns, axis=1)


def read_table(
    path: Any,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV or xlsx file of up to 200 MB, as people save them.

    The encoding, the separator, the decimal mark and the row of names are found from the file.
    Titles, empty rows and stray spaces are passed over, and the usual marks for a missing value
    become NaN. Dates written as text stay text: the models read them, and settle the order of day
    and month for all their date columns together.

    Parameters
    ----------
    path : str or Path
    sheet : str or int, optional
        In a workbook; by default the first sheet that holds a table.
    encoding : str, optional
        For a text file that is neither Unicode nor Windows-1252.
    sep : str, optional
        The separator, if it is not found correctly.
    decimal : {".", ","}, optional
        Needed only where a number such as 1,234 could be read both ways.

    Returns
    -------
    DataFrame
    """
    return read_by_line(path, sheet, encoding, sep, decimal).reset_index(drop=True)
