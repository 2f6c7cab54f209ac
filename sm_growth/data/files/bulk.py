"""Large text files: the layout comes from the head and the tail, and pandas reads the rest."""

import csv
import io
import re
import warnings
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from .cells import MISSING, DistinctCells, keeps_text, tidy
from .layout import RawTable, find_table, refuse_long_rows
from .notes import blank_cells, filled, is_aside, summary_lines
from .text import split

#: The lines at each end from which the layout is found.
END_LINES = 200
_BYTES = bytes(range(256))
_NO_NUMBER = sorted({spelt for mark in MISSING for spelt in (mark, mark.upper())} | {"NaN"})


@dataclass(frozen=True, eq=False)
class _Body:
    """The lines from the first fish to the last."""

    content: bytes
    start: int
    end: int
    lines: range
    separator: str
    header: list[str]

    def _stream(self) -> io.BytesIO:
        stream = io.BytesIO(self.content)
        stream.seek(self.start)
        return stream

    def parse(self, count: int, **options: object) -> pd.DataFrame:
        with warnings.catch_warnings():
            # Columns of mixed types are read again, and long rows are refused by their lines.
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            warnings.simplefilter("ignore", pd.errors.ParserWarning)
            return pd.read_csv(
                self._stream(),
                sep=r"\s+" if self.separator == " " else self.separator,
                names=range(len(self.header)),
                index_col=False,
                nrows=count,
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=b'"' in self.content,  # other cells are trimmed later
                **options,
            )

    def has_padded_numbers(self) -> bool:
        """Whether any cell is a label such as 007, which pandas would take for 7."""
        edge = rb'[\s"' + re.escape(self.separator.encode()) + b"]"
        padded = re.compile(rb"0(?<=%b0)\d+(?:%b|$)" % (edge, edge))  # quickest with the 0 first
        return bool(padded.search(self.content, self.start, self.end))

    def seems_regular(self, table: pd.DataFrame) -> bool:
        """Whether each line is one full row, and none is blank, a comment or the header."""
        if self.separator == " ":
            full = not blank_cells(table.iloc[:, -1]).any()
        else:  # line by line, because in a total a short row would make up for a long one
            row = self.separator.encode() * (len(self.header) - 1) + b"\n"
            signs = self.content[self.start : self.end].translate(None, _BYTES.translate(None, row))
            full = signs + b"\n" == row * len(table)
        if not full or len(table) != len(self.lines):
            return False
        name = self.header[0].encode() or self.separator.encode()
        # Plain searches are far quicker than the pattern, and seldom find anything.
        if table[0].dtype.kind not in "if" and any(
            self.content.find(mark, self.start, self.end) >= 0 for mark in (b"#", b"/", name)
        ):
            aside = re.compile(rb'\n[ "]*(?:#[ #]|//|' + re.escape(name) + rb")")
            if aside.search(self.content, self.start, self.end):
                return False
        first, *others = sorted(table, key=lambda place: table[place].dtype.kind not in "if")
        empty = np.flatnonzero(blank_cells(table[first]))
        for place in others:
            empty = empty[blank_cells(table[place].iloc[empty])]
        return not len(empty)

    def inspect(self) -> tuple[list[int], set[int], set[int], list[int]] | None:
        """Each row's line, and the blank, aside and short ones, without keeping any cells.

        None if the rows need the slower reader.
        """
        text = islice(io.TextIOWrapper(self._stream(), "utf-8", newline="\n"), len(self.lines))
        spaced = self.separator == " "
        source = (line.replace("\t", " ").strip(" \n") for line in text) if spaced else text
        reader = csv.reader(source, delimiter=self.separator, skipinitialspace=True)
        width, last, line = len(self.header), filled(self.header)[-1], self.lines[0]
        lines, blank, asides, short, long = [], set(), set(), [], []
        for cells in reader:
            lines.append(line)
            following = self.lines[0] + reader.line_num
            folded = following > line + 1
            if folded and (spaced or any(self.separator in c and "\n" in c for c in cells)):
                return None  # stray quotation marks may have swallowed rows
            if not tidy("".join(cells)):
                blank.add(line)
            elif is_aside(cells, self.header):
                asides.add(line)
            elif spaced and len(cells) != width:
                return None
            elif len(cells) <= last:
                short.append(line)
            elif len(cells) > width and filled(cells[width:]):
                long.append(line)
            line = following
        refuse_long_rows(long, width)
        return lines, blank, asides, short


def _ends(
    content: bytes, separator: str | None, header_line: int | None
) -> tuple[RawTable, _Body] | None:
    """The layout of the first and last lines, and the body that it implies."""
    total = content.count(b"\n") + 1
    in_head = END_LINES + (header_line or 0)
    if total < 2 * (in_head + END_LINES):
        return None
    starts, position = {1: 0, total + 1: len(content) + 1}, len(content) + 1
    for line in range(1, in_head + 1):
        starts[line + 1] = content.index(b"\n", starts[line]) + 1
    for line in range(total, total - END_LINES, -1):
        starts[line] = position = content.rindex(b"\n", 0, position - 1) + 1
    numbers = [*range(1, in_head + 1), *range(total - END_LINES + 1, total + 1)]
    text = {n: content[starts[n] : starts[n + 1] - 1].decode() for n in numbers}
    rows, separator = split("\n".join(text.values()), separator)
    layout = find_table([(numbers[n - 1], row) for n, row in rows], header_line, separator, text)
    first, last = int(layout.cells.index[0]), int(layout.cells.index[-1])
    broken = any(text[line].count('"') % 2 for line in (first, last))
    if layout.by_position or broken or first > in_head or last <= in_head:
        return None
    header = list(layout.cells.columns)
    end = starts[last + 1] - 1
    return layout, _Body(content, starts[first], end, range(first, last + 1), separator, header)


def _read_body(sample: RawTable, body: _Body, decimal: str | None, dtype: Any) -> RawTable | None:
    columns = [DistinctCells(str(name), cells) for name, cells in sample.cells.items()]
    as_text = [keeps_text(dtype, name or f"Unnamed: {n}") for n, name in enumerate(body.header)]
    marks = set().union(*(column.marks for column, text in zip(columns, as_text) if not text))
    mark = decimal or ("," if marks == {","} else ".")
    # pandas converts only the columns whose numbers can be read in just one way.
    native = {
        place: bool(column.marks)
        for place, column in enumerate(columns)
        if column.holds_numbers
        and not as_text[place]
        and mark != body.separator
        and (column.marks == {mark} or not column.marks and column.numeric.all())
    }
    # Plain text is read fastest with no type stated, and is checked afterwards.
    numeric = [place for place, column in enumerate(columns) if column.numeric.any()]
    options = {
        "dtype": {place: str for place in numeric if place not in native},
        "na_values": dict.fromkeys(native, _NO_NUMBER),
        "decimal": mark,
    }
    try:
        table = body.parse(len(body.lines), **options)
    except pd.errors.ParserError:
        table = None

    lines: range | list[int] = body.lines
    blank, asides, short = set[int](), set[int](), list[int]()
    if table is None or not body.seems_regular(table):
        if (inspected := body.inspect()) is None:
            return None
        lines, blank, asides, short = inspected
        if table is None or len(table) != len(lines):
            table = body.parse(len(lines), usecols=range(len(columns)), **options)

    def faithful(place: int, column: pd.Series) -> bool:
        if place not in native:
            return bool(pd.api.types.infer_dtype(column) == "string")
        if column.dtype.kind != ("f" if native[place] else "i") or column.abs().max() >= 1e15:
            return False
        return native[place] or not zeros

    zeros = not all(native.values()) and body.has_padded_numbers()
    if again := [place for place, column in table.items() if not faithful(place, column)]:
        table[again] = body.parse(len(lines), usecols=again, dtype=str, na_filter=False)
    if len(lines) != len(table):
        return None
    if short:
        table = table.fillna({place: "" for place in table if table[place].dtype.kind not in "if"})
    table.index, table.columns = pd.Index(lines), pd.Index(body.header)
    if blank or asides:
        table = table.drop(index=[*blank, *asides])
    # The ends alone may have mistaken a rare label for a summary.
    summaries = summary_lines(table)
    outside = {line for line in sample.summaries if line not in body.lines}
    return replace(
        sample,
        cells=table.drop(index=summaries) if summaries else table,
        notes=asides | {line for line in sample.notes if line not in body.lines},
        summaries=summaries | outside,
        marks=frozenset(marks),
        short=[line for line in short if line not in summaries],
    )


def read_bulk(
    content: bytes, separator: str | None, decimal: str | None, header_line: int | None, dtype: Any
) -> tuple[RawTable, str] | None:
    """The table in UTF-8 text, and its separator. None for a small file or an irregular one."""
    # Spreadsheets write out the empty rows below a table, which would hide its end.
    end = content.find(b"\n", len(content.rstrip(b',;|"\t \n')))
    content = content[:end] if 0 < end < len(content) - 1 else content
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the two ends, joined, are not the file
            ends = _ends(content, separator, header_line)
    except ValueError:
        # The cut may have split a quoted cell. Without quotes, the fault is the file's.
        if b'"' in content:
            return None
        raise
    if ends is None or not ends[1].separator.isascii():
        return None
    try:
        layout = _read_body(*ends, decimal, dtype)
    except (pd.errors.ParserError, csv.Error):
        return None
    return None if layout is None else (layout, ends[1].separator)
