"""From the bytes of an xlsx workbook to rows of cells."""

from __future__ import annotations

import io
import warnings
import zipfile
from typing import Any

from statsmodels.tools.sm_exceptions import ValueWarning

from ..exceptions import warn
from .text import Row

#: A small archive can unpack to anything, so the limits are on what is inside.
MOST_UNPACKED_BYTES = 1000 * 10**6
MOST_CELLS = 50 * 10**6


def read_sheet(content: bytes, sheet: str | int | None) -> list[Row]:
    try:
        import openpyxl
    except ImportError:
        raise ImportError("Reading xlsx needs openpyxl: pip install openpyxl") from None
    try:
        unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > MOST_UNPACKED_BYTES:
            raise ValueError(
                f"The workbook unpacks to over the limit of {MOST_UNPACKED_BYTES // 10**6} MB."
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and other parts that are not data
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {each.title: each for each in book.worksheets}
            tables = [name for name, each in sheets.items() if sheet is None and _has_table(each)]
            chosen = _choose(list(sheets), tables, sheet)
            rows = _rows(sheets[chosen])
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, TypeError) as error:
        raise ValueError(
            f"This is not a readable xlsx workbook ({error}). Save it as xlsx or CSV."
        ) from error
    if len(tables) > 1:
        warn(
            f"Only the sheet {chosen!r} is read. To read {tables[1]!r} or another, name it.",
            ValueWarning,
        )
    return rows


def _has_table(sheet: Any) -> bool:
    """Whether a sheet has rows of data, unlike an empty one or a page of notes."""
    sheet.reset_dimensions()
    rows = (
        [cell for cell in row if cell is not None]
        for row in sheet.iter_rows(max_row=200, values_only=True)
    )
    return sum(len(row) > 1 and any(str(cell)[:1].isdigit() for cell in row) for row in rows) > 2


def _choose(names: list[str], tables: list[str], sheet: str | int | None) -> str:
    if sheet is None:
        return (tables or names)[0]
    if sheet in names:
        return str(sheet)
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        return names[sheet]
    raise ValueError(f"There is no sheet {sheet!r}. Choose from {', '.join(map(repr, names))}.")


def _rows(sheet: Any) -> list[Row]:
    # The size that a sheet claims is often wrong, in either direction.
    sheet.reset_dimensions()
    rows, cells = [], 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(row)
        if cells > MOST_CELLS:
            raise ValueError(f"The sheet has over {MOST_CELLS:,} cells, which is the limit.")
        rows.append((number, ["" if cell is None else cell for cell in row]))
    return rows
