"""From the bytes of a workbook to the rows of one sheet."""

import io
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from itertools import islice

from statsmodels.tools.sm_exceptions import ValueWarning

from ...exceptions import warn
from .merged import fill_merged
from .sheets import XlsOrOds, Xlsx
from .text import Row

#: A small archive can unpack to anything, so the limits are on what is inside.
MOST_UNPACKED_BYTES = 1000 * 10**6
MOST_CELLS = 50 * 10**6
_ZIP, _OLD_XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_XLS))


def _open(content: bytes) -> Xlsx | XlsOrOds:
    if content.startswith(_OLD_XLS):
        return XlsOrOds(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(item.file_size for item in archive.infolist()) > MOST_UNPACKED_BYTES:
        raise ValueError(
            f"The workbook unpacks to over the limit of {MOST_UNPACKED_BYTES // 10**6} MB."
        )
    return XlsOrOds(content) if "content.xml" in archive.namelist() else Xlsx(content)


def read_sheet(content: bytes, sheet: str | int | None) -> tuple[list[Row], str]:
    """The rows, and for an error message a sentence about any other sheets."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and other parts that are not data
            book = _open(content)
            names = list(book.visible)
            shown = [name for name in names if book.visible[name]] or names
            tables = [name for name in shown if sheet is None and _has_table(book.rows(name))]
            chosen = (tables or shown)[0] if sheet is None else _named(names, sheet)
            grid = _within_limit(book.rows(chosen))
        fill_merged(grid, book.merges(chosen))
        if isinstance(book, Xlsx):
            book.warn_of_formulas(chosen)
    except (zipfile.BadZipFile, zlib.error, LookupError, OSError, SyntaxError, TypeError) as error:
        kind = "xlsx or ods workbook" if content.startswith(_ZIP) else "old .xls, or it is locked"
        raise ValueError(
            f"This is not a readable {kind} ({error}). Save it as xlsx or CSV."
        ) from error
    if len(tables) > 1:
        warn(
            f"Only the sheet {chosen!r} is read. To read {tables[1]!r} or another, name it.",
            ValueWarning,
        )
    others = ", ".join(
        repr(name) + ("" if book.visible[name] else " (hidden)") for name in names if name != chosen
    )
    context = f" The sheet read was {chosen!r}; the workbook also has {others}." if others else ""
    return list(enumerate(grid, 1)), context


def _has_table(rows: Iterator[list]) -> bool:
    """Whether a sheet has rows of data, unlike an empty one or a page of notes."""
    top = ([cell for cell in row if cell != ""] for row in islice(rows, 200))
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


def _within_limit(rows: Iterator[list]) -> list[list]:
    grid, cells = [], 0
    for row in rows:
        cells += len(row)
        if cells > MOST_CELLS:
            raise ValueError(f"The sheet has over {MOST_CELLS:,} cells, which is the limit.")
        grid.append(row)
    return grid
