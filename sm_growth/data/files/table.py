"""Reading a field spreadsheet into a DataFrame."""

import gzip
import io
import os
import re
import zlib
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import pandas as pd

from ..dates import read_1904_serials
from .bulk import read_bulk
from .cells import typed
from .layout import RawTable, find_table, with_names
from .notes import report
from .text import as_utf8, split
from .workbook import is_workbook, read_sheet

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
    if len(content) <= MOST_BYTES and content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"The gzip file is damaged ({error}). Pack it again.") from error
    if len(content) > MOST_BYTES:
        raise too_large
    return content


def _sheet_table(content: bytes, sheet: str | int | None, header: int | None) -> RawTable:
    rows, other_sheets, from_1904 = read_sheet(content, sheet)
    if header is not None and (header, []) in rows:
        header += 1  # a header of two merged rows has been joined in the second
    try:
        layout = find_table(rows, header, "", {})
    except ValueError as error:
        raise ValueError(f"{error}{other_sheets}") from None
    if from_1904:
        read_1904_serials(layout.cells)
    return layout


def _text_table(
    content: bytes, sep: str | None, decimal: str | None, header: int | None, dtype: Any
) -> tuple[RawTable, str]:
    """The table in UTF-8 text, and the separator of its cells."""
    if re.match(rb"(?i)\s*(<(!doctype|\?xml|html|head|meta|style|div|table)\b|mime-v)", content):
        raise ValueError("This is a web page or XML. Open it in a spreadsheet and save it as CSV.")
    if in_bulk := read_bulk(content, sep, decimal, header, dtype):
        return in_bulk
    text = content.decode()
    rows, sep = split(text, sep)
    return find_table(rows, header, sep, dict(enumerate(text.split("\n"), 1))), sep


def read_by_line(
    path: Any,
    sheet: str | int | None,
    encoding: str | None,
    sep: str | None,
    decimal: str | None,
    header: int | None = None,
    dtype: Any = None,
) -> pd.DataFrame:
    """:func:`read_table`, with each row labelled by its line in the file."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ','; got {decimal!r}.")
    if header is not None and (
        isinstance(header, bool) or not isinstance(header, Integral) or header < 1
    ):
        raise ValueError(
            f"header must be the line of the column names, counted from 1; got {header!r}."
        )
    content = _content(path)
    if is_workbook(content):
        layout = _sheet_table(content, sheet, header)
    elif sheet is not None:
        raise ValueError("A sheet was named, but this file is text and has no sheets.")
    else:
        content = as_utf8(content, encoding)
        layout, sep = _text_table(content, sep, decimal, header, dtype)
    cells = with_names(layout.cells)
    stated = dtype if isinstance(dtype, Mapping) else {}
    if unknown := [name for name in stated if name not in cells.columns]:
        raise ValueError(f"dtype names no column with {unknown[0]!r}. Choose from {list(cells)}.")
    report(layout.notes, layout.summaries, layout.short)
    return typed(cells, decimal, sep or "", layout.marks, dtype)


def read_table(
    path: Any,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    dtype: Any = None,
) -> pd.DataFrame:
    """Read a text table or an xlsx, xls or ods workbook of up to 200 MB, as people save them.

    The encoding, the separator, the decimal mark and the row of names are found from the file.
    Titles, empty rows and stray spaces are passed over, and the usual marks for a missing value
    become NaN. Dates written as text stay text: the models read them, and settle the order of day
    and month for all their date columns together.

    Parameters
    ----------
    path : str or Path
    sheet : str or int, optional
        In a workbook; by default the first visible sheet that holds a table.
    encoding : str, optional
        For a text file that is neither Unicode nor Windows-1252.
    sep : str, optional
        The separator, if it is not found correctly.
    decimal : {".", ","}, optional
        Needed only where a number such as 1,234 could be read both ways.
    header : int, optional
        The line of the column names, if it is not found correctly. Lines count from 1, as in an
        editor or a spreadsheet, and unlike in pandas.
    dtype : type or dict, optional
        The type of every column, or types by name, as in ``{"tag": str}``. With ``str`` or
        ``"category"`` a column keeps its text, so that 3.1 and 3.10 stay apart.

    Returns
    -------
    DataFrame

    Examples
    --------
    A file with semicolons and decimal commas needs no options:

    >>> import sm_growth as smg
    >>> fish = smg.datasets.load("simulated_seasonal")
    >>> fish.to_csv("fish_example.csv", sep=";", decimal=",", index=False)
    >>> smg.read_table("fish_example.csv").shape
    (400, 3)
    """
    return read_by_line(path, sheet, encoding, sep, decimal, header, dtype).reset_index(drop=True)
