"""What python-calamine does not report of an xlsx or ods archive, or could not survive."""

import io
import re
import zipfile
from xml.etree import ElementTree

from .merged import Merge

#: The library fills the rectangle around the cells, and aborts the process if memory runs out.
MOST_XLSX_CELLS = 50 * 10**6
MOST_ODS_CELLS = 20 * 10**6
#: Text that stands in for a formula's missing result, and is followed by the cell's address.
UNSAVED = "\ufdd0"
# A formula whose stored result is empty text has the type "str".
_NO_RESULT = re.compile(
    rb'<(\w+:|)c\s(?![^>]*t="str")[^>]*?\br="(\w+)"[^>]*>\s*<\1f\b[^>]*(?:/>|>[^<]*</\1f>)\s*'
    rb"(?:<\1v\s*/>|<\1v></\1v>)?\s*</\1c>"
)
_LONG_NUMBER = re.compile(rb'( r="\w+"(?: s="\d+")?)(?: t="n")?(?=><(?:\w+:)?v>\d{16,}<)')
_FILLED = re.compile(rb' r="([A-Z]+)(\d+)"[^>]*(?<!/)>(?!</)')
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def _refuse_far_cells(rows: int, columns: int, most: int) -> None:
    if rows * columns > most:
        raise ValueError(
            f"A sheet reaches row {rows:,} and column {columns:,}, which is over the limit of "
            f"{most:,} cells. Delete stray cells far from the table, or save it as CSV."
        )


def xlsx_with_texts(archive: zipfile.ZipFile) -> bytes:
    """A copy with text for errors, unsaved formulas and numbers too long for a float."""
    unsaved = rb'<\1c r="\2" t="str"><\1v>' + UNSAVED.encode() + rb"\2</\1v></\1c>"
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            part = archive.read(name)
            if b"sheetData" in part:
                last = {cell[1]: cell[2] for cell in _FILLED.finditer(part)} or {b"A": b"1"}
                letters = max(last, key=lambda column: (len(column), column))
                width = sum((letter - 64) * 26**n for n, letter in enumerate(letters[::-1]))
                _refuse_far_cells(max(map(int, last.values())), width, MOST_XLSX_CELLS)
                part = _LONG_NUMBER.sub(rb'\1 t="str"', _NO_RESULT.sub(unsaved, part))
                part = re.sub(rb' t="e"(?=[^<>]*>)', b' t="str"', part)
            copy.writestr(name, part)
    return content.getvalue()


def ods_merges(archive: zipfile.ZipFile) -> dict[str, list[Merge]]:
    """The merged ranges of each sheet. One that is too large is refused on the way."""

    def count(element: ElementTree.Element, what: str) -> int:
        return int(element.get(f"{_ODS}number-{what}", 1))

    merges: dict[str, list[Merge]] = {}
    for event, element in ElementTree.iterparse(archive.open("content.xml"), ("start", "end")):
        if event == "start" and element.tag == f"{_ODS}table":
            ranges = merges.setdefault(element.get(f"{_ODS}name", ""), [])
            row = 0
            width = 0
        elif event == "end" and element.tag == f"{_ODS}table-row":
            column = 0
            below = row + count(element, "rows-repeated")
            for cell in element:
                high = count(cell, "rows-spanned")
                wide = count(cell, "columns-spanned")
                if high * wide > 1:
                    ranges.append(Merge(range(row, row + high), range(column, column + wide)))
                column += count(cell, "columns-repeated")
                if len(cell) or any(key.endswith("value-type") for key in cell.attrib):
                    width = max(width, column)
                    _refuse_far_cells(below, width, MOST_ODS_CELLS)
            row = below
            element.clear()
    return merges
