"""From the bytes of a workbook to the rows of one sheet."""

import datetime
import io
import re
import zipfile
from typing import Any

from statsmodels.tools.sm_exceptions import ValueWarning

from ...exceptions import warn
from .archives import UNSAVED, ods_merges, xlsx_with_texts
from .merged import Merge, fill_merged
from .text import Row

#: A small archive can unpack to anything, so the limit is on what is inside.
MOST_UNPACKED_BYTES = 1000 * 10**6
_ZIP = b"PK\x03\x04"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, b"\xd0\xcf\x11\xe0"))


def _prepared(content: bytes) -> tuple[bytes, dict[str, list[Merge]], bool]:
    """The bytes for the library, the merges that it misses, and whether days count from 1904."""
    if not content.startswith(_ZIP):
        return content, {}, b"\x22\0\2\0\1\0\x0e\0\2\0" in content  # Date1904, CalcPrecision
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(item.file_size for item in archive.infolist()) > MOST_UNPACKED_BYTES:
        most = MOST_UNPACKED_BYTES // 10**6
        raise ValueError(f"The workbook unpacks to over the limit of {most} MB.")
    if "content.xml" in archive.namelist():
        return content, ods_merges(archive), False
    copy = xlsx_with_texts(archive)  # not compressed
    return copy, {}, bool(re.search(rb'date1904="(1|true)"', copy))


def read_sheet(content: bytes, sheet: str | int | None) -> tuple[list[Row], str, bool]:
    """The rows, a sentence on other sheets for errors, and whether days count from 1904."""
    try:
        import python_calamine as calamine
    except ImportError:
        raise ImportError("Workbooks need python-calamine: pip install python-calamine") from None
    try:
        readable, merges, from_1904 = _prepared(content)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(readable))
        sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        names = [each.name for each in sheets]
        shown = [s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible]
        searched = (shown or names) if sheet is None else []
        tables = [n for n in searched if len(searched) > 1 and _has_table(book, n)]
        chosen = (tables or searched)[0] if sheet is None else _named(names, sheet)
        cells = book.get_sheet_by_name(chosen)
        grid = _grid(cells.to_python(skip_empty_area=False), chosen)
        corners = cells.merged_cell_ranges or []
    except (ValueError, MemoryError, KeyboardInterrupt, SystemExit, Warning):
        raise
    except BaseException as error:  # a panic in the library is no Exception
        kind = "xlsx or ods workbook" if content.startswith(_ZIP) else "old .xls, or it is locked"
        message = f"This is not a readable {kind} ({error}). Save it as xlsx or CSV."
        raise ValueError(message) from error
    ranges = [Merge(range(a[0], b[0] + 1), range(a[1], b[1] + 1)) for a, b in corners]
    fill_merged(grid, merges.get(chosen, ranges))
    if len(tables) > 1:
        message = f"Only the sheet {chosen!r} is read. To read {tables[1]!r} or another, name it."
        warn(message, ValueWarning)
    others = ", ".join(repr(n) + ("" if n in shown else " (hidden)") for n in names if n != chosen)
    context = f" The sheet read was {chosen!r}; the workbook also has {others}." if others else ""
    return list(enumerate(grid, 1)), context, from_1904


def _grid(rows: list[list], name: str) -> list[list]:
    """Rows without their empty ends, with whole numbers as int and all dates as datetime."""
    unsaved = []
    for row in rows:
        if row.count("") == len(row):
            row.clear()
        while row and row[-1] == "":
            row.pop()
        for place, cell in enumerate(row):
            if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
                row[place] = int(cell)
            elif type(cell) is datetime.date:
                row[place] = datetime.datetime.combine(cell, datetime.time())
            elif isinstance(cell, str) and cell.startswith(UNSAVED):
                unsaved.append(cell[1:])
                row[place] = ""
    if unsaved:
        first = ", ".join(unsaved[:5]) + (", ..." if len(unsaved) > 5 else "")
        warn(
            f"In the sheet {name!r}, {len(unsaved)} cells ({first}) hold formulas without stored "
            "values, and are read as missing. Open the workbook in a spreadsheet program and save "
            "it again.",
            ValueWarning,
        )
    return rows


def _has_table(book: Any, name: str) -> bool:
    """Whether a sheet has rows of data, unlike an empty one or a page of notes."""
    rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False, nrows=200)
    top = ([cell for cell in row if cell != ""] for row in rows)
    return sum(len(row) > 1 and any(str(cell)[:1].isdigit() for cell in row) for row in top) > 2


def _named(names: list[str], sheet: str | int) -> str:
    if sheet in names:
        return str(sheet)
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        return names[sheet]
    alike = [name for name in names if name.strip().casefold() == str(sheet).strip().casefold()]
    if len(alike) == 1:
        return alike[0]
    raise ValueError(f"There is no sheet {sheet!r}. Choose from {', '.join(map(repr, names))}.")
