"""From the bytes of a text file to rows of cells."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice
from typing import Any

from statsmodels.tools.sm_exceptions import ValueWarning

from ...exceptions import warn

#: A row's number in its file, counted from 1, and its cells.
Row = tuple[int, list]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_END = "\uffff"


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > len(content[:2000]) / 4 > min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(content: bytes, encoding: str | None) -> str:
    chosen = encoding or _marked_encoding(content)
    try:
        text = content.decode(chosen or "utf-8")
    except LookupError:
        raise ValueError(f"Unknown encoding {encoding!r}. Try 'cp1252' or 'utf-8'.") from None
    except UnicodeDecodeError as error:
        if chosen:
            raise ValueError(f"The file is not valid {chosen}. Give its true encoding.") from None
        text = content.decode("cp1252", errors="replace")
        if "\0" not in text:
            line = content.count(b"\n", 0, error.start) + 1
            warn(
                f"The file is not UTF-8 (line {line}), so it is read as Windows-1252. Numbers are "
                "not affected. If names look wrong, give the encoding, such as 'cp1250'.",
                ValueWarning,
            )
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise ValueError("This is not a text file or a workbook. Save the table as CSV.")
    return text


def as_utf8(content: bytes, encoding: str | None) -> bytes:
    """Text in one encoding and with one kind of line end. Plain ASCII is not even copied."""
    if encoding or not content.isascii() or b"\0" in content or content.endswith(b"\x1a"):
        content = decode(content, encoding).encode()
    return content.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in content else content


def _reader(text: str, separator: str) -> Any:
    if separator == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def _find_separator(text: str) -> str:
    """The separator that cuts the most lines alike. Commas and spaces also occur inside cells."""
    shares = {}
    for separator in "\t;|, ":
        try:
            rows = [row for row in islice(_reader(text[:100_000], separator), 500) if any(row)]
        except csv.Error:
            continue
        widths = Counter(len(row) for row in rows if len(row) > 1)
        shares[separator] = max(widths.values(), default=0) / max(len(rows), 1)
    best = max([share for separator, share in shares.items() if separator != " "], default=0)
    for separator in "\t;|,":
        if best > 0.3 and shares.get(separator, 0) >= 0.8 * best:
            # Spaces with decimal commas: only the spaces cut the header too.
            if separator == "," and shares.get(" ", 0) > best and ", " not in text[:5000]:
                break
            return separator
    return " " if shares.get(" ", 0) > 0.5 else ","


def split(text: str, separator: str | None) -> tuple[list[Row], str]:
    """The rows of a delimited text, and the separator used."""
    declared = re.match(r'"?sep=(.)"?[^\w\n]*(?=\n)', text, flags=re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
    separator = separator or (declared[1] if declared else _find_separator(text))
    separator = "\t" if separator == r"\t" else separator
    if len(separator) != 1:
        raise ValueError(f"The separator must be one character; got {separator!r}.")

    rows: list[Row] = []
    reader, line = _reader(f"{text}\n{_END}", separator), 1
    try:
        for cells in reader:
            rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error:
        rows.append((line, []))
    line, last = rows.pop()
    if last != [_END]:
        raise ValueError(f"A quotation mark on line {line} is never closed. Close or remove it.")
    for line, cells in rows if '"' in text else ():
        # Two stray marks would quietly fold the fish between them into one cell.
        for cell in cells:
            if (
                "\n" in cell
                and cell.count(separator) >= max(len(cells) - 1, 1) * cell.count("\n")
                and re.search(r"\n[^\n]*\d", cell)
            ):
                warn(
                    f"A quoted cell on line {line} holds what look like further rows. Check its "
                    "quotation marks.",
                    ValueWarning,
                )
    return rows, separator
