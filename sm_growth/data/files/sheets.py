"""The sheets of a workbook: xlsx through openpyxl, and xls and ods through python-calamine."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from statsmodels.tools.sm_exceptions import ValueWarning

from ...exceptions import warn
from .merged import Merge

_MERGE = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"')
_UNSAVED = re.compile(
    rb"<(?:\w+:)?c\s([^>]*)>\s*<(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</(?:\w+:)?f>)\s*"
    rb"(?:<(?:\w+:)?v\s*/>|<(?:\w+:)?v></(?:\w+:)?v>)?\s*</(?:\w+:)?c>"
)
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


class Xlsx:
    def __init__(self, content: bytes) -> None:
        try:
            import openpyxl
        except ImportError:
            raise ImportError("Reading xlsx needs openpyxl: pip install openpyxl") from None
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        self._book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        #: Whether each sheet is visible, by its name.
        self.visible = {each.title: each.sheet_state == "visible" for each in self._book.worksheets}

    def rows(self, name: str) -> Iterator[list]:
        sheet = self._book[name]
        # The size that a sheet claims is often wrong, in either direction.
        sheet.reset_dimensions()
        for row in sheet.iter_rows(values_only=True):
            yield ["" if cell is None else cell for cell in row]

    def _xml(self, name: str) -> bytes:
        """A sheet's own part of the archive. Streaming, openpyxl skips merges and formulas."""

        def elements(path: str) -> Iterator[ElementTree.Element]:
            return ElementTree.fromstring(self._archive.read(path)).iter()

        sheet = next(
            each
            for each in elements("xl/workbook.xml")
            if each.tag.endswith("}sheet") and each.get("name") == name
        )
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        paths = {e.get("Id"): e.get("Target", "") for e in elements("xl/_rels/workbook.xml.rels")}
        return self._archive.read(paths[link][1:] if paths[link][0] == "/" else f"xl/{paths[link]}")

    def merges(self, name: str) -> list[Merge]:
        from openpyxl.utils import range_boundaries

        bounds = (range_boundaries(span.decode()) for span in _MERGE.findall(self._xml(name)))
        return [
            Merge(range(top - 1, low), range(left - 1, right)) for left, top, right, low in bounds
        ]

    def warn_of_formulas(self, name: str) -> None:
        # A formula whose stored result is empty text has the type "str".
        cells = [cell for cell in _UNSAVED.findall(self._xml(name)) if b't="str"' not in cell]
        if cells:
            more = ", ..." if len(cells) > 5 else ""
            first = b", ".join(re.findall(rb'\br="(\w+)"', b" ".join(cells[:5]))).decode()
            warn(
                f"In the sheet {name!r}, {len(cells)} cells ({first}{more}) "
                "hold formulas without stored values, and are read as missing. Open the workbook "
                "in a spreadsheet program and save it again.",
                ValueWarning,
            )


def _like_xlsx(cell: object) -> object:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return int(cell)
    if type(cell) is datetime.date:
        return datetime.datetime.combine(cell, datetime.time())
    return cell


class XlsOrOds:
    def __init__(self, content: bytes) -> None:
        try:
            import python_calamine as calamine
        except ImportError:
            raise ImportError(
                "Reading xls and ods needs python-calamine: pip install python-calamine"
            ) from None
        self._content, self._error = content, calamine.CalamineError
        try:
            self._book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        except self._error as error:
            raise OSError(error) from error
        self.visible = {
            each.name: each.visible == calamine.SheetVisibleEnum.Visible
            for each in self._book.sheets_metadata
            if each.typ == calamine.SheetTypeEnum.WorkSheet
        }

    def rows(self, name: str) -> Iterator[list]:
        try:
            rows = self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        except self._error as error:
            raise OSError(error) from error
        return ([_like_xlsx(cell) for cell in row] for row in rows)

    def merges(self, name: str) -> list[Merge]:
        if self._content.startswith(b"PK"):
            return list(self._ods_merges(name))
        ranges = self._book.get_sheet_by_name(name).merged_cell_ranges or []
        return [Merge(range(a[0], b[0] + 1), range(a[1], b[1] + 1)) for a, b in ranges]

    def _ods_merges(self, name: str) -> Iterator[Merge]:
        """python-calamine does not report these."""

        def count(element: ElementTree.Element, what: str) -> int:
            return int(element.get(f"{_ODS}number-{what}", 1))

        xml = io.BytesIO(zipfile.ZipFile(io.BytesIO(self._content)).read("content.xml"))
        row, inside = 0, False
        for event, element in ElementTree.iterparse(xml, ("start", "end")):
            if event == "start" and element.tag == f"{_ODS}table":
                inside = element.get(f"{_ODS}name") == name
            elif event == "end" and element.tag == f"{_ODS}table-row":
                column = 0
                for cell in element if inside else ():
                    high, wide = count(cell, "rows-spanned"), count(cell, "columns-spanned")
                    if high * wide > 1:
                        yield Merge(range(row, row + high), range(column, column + wide))
                    column += count(cell, "columns-repeated")
                row += count(element, "rows-repeated") * inside
                element.clear()
