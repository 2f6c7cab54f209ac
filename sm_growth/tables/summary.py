"""statsmodels summaries whose labels are safe in HTML, LaTeX and CSV."""

import copy
import html
import textwrap
from collections.abc import Callable, Mapping, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from .text import csv_rows, latex

WIDTH = 78


def number(value: object) -> str:
    """Five significant digits whatever the units; whole numbers and text as they are."""
    if value is None or value is pd.NA:
        return ""
    if not isinstance(value, float | np.floating):
        return str(value)
    if 1000 <= abs(float(value)) < 1e7:
        return f"{value:.2f}"
    return f"{value:#.5g}" if value else "0"


class Table(SimpleTable):
    """A table of text that escapes itself for each output format."""

    def _escaped(self, escape: Callable[[str], str]) -> SimpleTable:
        table = copy.deepcopy(self)
        table.title = escape(self.title or "")
        table._colwidths = {}  # noqa: SLF001 (a cache of statsmodels that has no public reset)
        for row in table:
            for cell in row:
                cell.data = escape(str(cell.data))
        return table

    def as_html(self, **options: Any) -> str:
        return str(SimpleTable.as_html(self._escaped(html.escape), **options))

    def as_latex_tabular(self, center: bool = True, **options: Any) -> str:
        table = self._escaped(latex)
        title, table.title = table.title, ""
        body = SimpleTable.as_latex_tabular(table, center, **{**options, "replacements": {}})
        heading = f"\\begin{{center}}\\textbf{{{title}}}\\end{{center}}\n" if title else ""
        return f"{heading}{body}"

    def as_csv(self, **options: Any) -> str:
        return csv_rows(([[self.title]] if self.title else []) + self.data)


class GrowthSummary(Summary):
    """Tables followed by numbered notes."""

    def __init__(self, tables: Sequence[Table], notes: Sequence[str] = ()) -> None:
        super().__init__()
        self.tables, self.notes = list(tables), list(notes)
        if notes:
            self.add_extra_txt(["Notes:", *(f"[{i}] {note}" for i, note in enumerate(notes, 1))])

    def _lines(self) -> list[str]:
        return self.extra_txt.split("\n") if self.extra_txt else []

    def as_text(self) -> str:
        notes = [
            textwrap.fill(line, WIDTH, subsequent_indent="    ", break_on_hyphens=False)
            for line in self._lines()
        ]
        return "\n\n".join([*map(str, self.tables), *(["\n".join(notes)] if notes else [])])

    def as_html(self) -> str:
        notes = "<br/>".join(map(html.escape, self._lines()))
        return "\n".join([*(table.as_html() for table in self.tables), f"<p>{notes}</p>"])

    def as_latex(self) -> str:
        notes = " \\newline\n".join(map(latex, self._lines()))
        return "\n".join([*(table.as_latex_tabular() for table in self.tables), notes])

    def as_csv(self) -> str:
        notes = csv_rows([line] for line in self._lines())
        return "\n\n".join([*(table.as_csv() for table in self.tables), notes]).rstrip("\n")


def _widths(rows: Sequence[Sequence[str]], growing: Sequence[int]) -> list[int]:
    """Column widths that fill the page, by widening the ``growing`` columns."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    spare = max(WIDTH - sum(widths) - 2 * (len(widths) - 1), 0)
    for extra in range(spare):
        widths[growing[extra % len(growing)]] += 1
    return widths


def _text_format(widths: list[int], aligns: str) -> dict[str, object]:
    return {
        "colwidths": widths,
        "colsep": "  ",
        "data_aligns": aligns,
        "header_align": "r",
        "stub_align": "l",
        "table_dec_above": "=",
        "table_dec_below": "=",
    }


def facts_table(title: str, left: Mapping[str, object], right: Mapping[str, object]) -> Table:
    """Two lists of labelled facts, side by side."""
    sides = [
        [(f"{label}:", number(value)) for label, value in side.items()] for side in (left, right)
    ]
    rows = [[*one, *other] for one, other in zip_longest(*sides, fillvalue=("", ""))]
    layout = _text_format(_widths(rows, [1, 3]), "lrlr")
    return Table(rows, title=title, txt_fmt=layout, ltx_fmt={"data_aligns": "lrlr"})


def frame_table(frame: pd.DataFrame, title: str = "", missing: str = "nan") -> Table:
    """A DataFrame of numbers under its own labels."""
    stubs = [" ".join(map(str, i)) if isinstance(i, tuple) else str(i) for i in frame.index]
    headers = [str(column) for column in frame.columns]

    def text(value: object) -> str:
        return missing if isinstance(value, float) and np.isnan(value) else number(value)

    rows = [list(map(text, row)) for row in frame.astype(object).to_numpy()]
    whole = [["", *headers], *([stub, *row] for stub, row in zip(stubs, rows))]
    layout = _text_format(_widths(whole, range(1, len(headers) + 1)), "r")
    # statsmodels starts a new tabular wherever the alignment of a row differs from the last.
    tabular = {"data_aligns": "r", "header_align": "r", "stub_align": "l", "empty_align": "l"}
    return Table(rows, headers, stubs, title=title, txt_fmt=layout, ltx_fmt=tabular)


def interval_headers(alpha: float) -> list[str]:
    return [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
