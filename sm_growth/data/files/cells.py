"""From a column of cells to numbers, text or dates."""

import datetime
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ...exceptions import warn
from ..columns import numbers, refuse

MISSING = {"", *"na n/a #n/a n.a. n.a <na> nan nat null \\n . .. ... - -- --- – — ?".split()}  # noqa: SIM905
#: Among numbers or dates these mean no value, but among labels they may be a group.
MISSING_NUMBER = {"none", "nd", "n.d.", "n/d", "nr", "nil", "missing", "unknown", "unk"}

_SPACES = " \t\r\n\u00a0\u2007\u2009\u202f\u200b\u200e\u200f\ufeff"
_PLAIN_DIGITS = str.maketrans("０１２３４５６７８９．，－−", "0123456789.,--")
_GAPS = re.compile("[ '’\u00a0\u2009\u202f]")
_DATE_LIKE = re.compile(
    r"\d{1,4}[./-]\d{1,2}[./-]\d|\d{1,2}\.?[ ./-]?(?:de )?[^\W\d_]{3,10}(?: del?)?[ ./-]*\d\d"
    r"|[A-Za-z]{3,9}\.? \d{1,2},? \d{4}"
)
_ID = r"tag|pit|id|code|no|nr|num|number|serial|fish|animal|individual|specimen|band|mark"
#: Names such as "tag" and "fish no", but not "length at tag".
_IDENTIFIER = re.compile(
    rf"(?i:(?:(?:{_ID}|floy|old|new|release|recapture)s?[\W\d_]*)+"
    r"|.*[\W_](?:id|code|no|nr|number|#)\W*|id[\W_].*|(?!.*(?:at|len|age)).*tag)|.*[a-z]I[Dd]"
)
_LOST_IN_A_NUMBER = re.compile(r"[eE]|^0\d|(?:\d\D?){16}|[.,]\d*[1-9]0+$")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} '’\u00a0\u2009\u202f]\d{{3}})+)"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def tidy(cell: Any) -> Any:
    return cell.strip(_SPACES) if isinstance(cell, str) else cell


def is_missing(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lower() in MISSING


def _number(cell: Any, mark: str) -> float:
    """The cell's value if ``mark`` is the decimal mark; NaN if it is then no number."""
    if not isinstance(cell, str):
        return float(cell) if type(cell) in (int, float) else np.nan
    # Spreadsheets keep a number as text with an apostrophe, or as ="12".
    text = (
        cell.translate(_PLAIN_DIGITS)
        .removeprefix("'")
        .removeprefix('="')
        .removesuffix('"' if cell.startswith('="') else "")
    )
    if not _NUMBER[mark].fullmatch(text):
        return np.nan
    return float(_GAPS.sub("", text).replace("," if mark == "." else ".", "").replace(",", "."))


def is_date(cell: Any) -> bool:
    return bool(_DATE_LIKE.match(str(cell)))


def is_value(cell: Any) -> bool:
    """Whether a cell is a number or a date, as opposed to a name."""
    if not isinstance(cell, str):
        return not isinstance(cell, bool)
    return is_date(cell) or not all(np.isnan(_number(cell, mark)) for mark in ".,")


class DistinctCells:
    """A column's distinct cells, each read with a decimal point and with a decimal comma."""

    def __init__(self, name: str, cells: pd.Series) -> None:
        self.name, self.lines = name, cells.index
        self.identifiers = bool(_IDENTIFIER.fullmatch(name))
        self.codes, distinct = pd.factorize(cells)
        self.cells = np.array([tidy(cell) for cell in distinct.tolist()], dtype=object)
        self._given, self._distinct = cells.array, distinct
        self.readings = {
            mark: np.array([_number(cell, mark) for cell in self.cells]) for mark in ".,"
        }
        point, comma = (~np.isnan(self.readings[mark]) for mark in ".,")
        self.numeric = point | comma
        self.missing = np.array([is_missing(cell) for cell in self.cells], dtype=bool)
        self.missing_if_number = np.array(
            [str(cell).lower() in MISSING_NUMBER for cell in self.cells], dtype=bool
        )
        #: Cells such as 1,234 that are numbers either way.
        self.unclear = point & comma & (self.readings["."] != self.readings[","])
        self.holds_numbers = self._mostly(self.numeric)
        #: The decimal marks that some cell of this column proves.
        self.marks = {
            mark
            for mark, only in ((".", point & ~comma), (",", comma & ~point))
            if only.any() and self.holds_numbers and not self.identifiers
        }

    def _mostly(self, chosen: Any) -> bool:
        filled = ~self.missing & ~self.missing_if_number
        return bool(2 * chosen[self.codes].sum() > filled[self.codes].sum())

    def _needs_its_text(self) -> bool:
        """Whether numbers would merge two spellings, or lose digits."""
        numerals = {str(cell) for cell in self.cells[self.numeric]}
        values = np.fmin(*self.readings.values())[self.numeric]
        return len(set(values)) < len(numerals) or any(map(_LOST_IN_A_NUMBER.search, numerals))

    def _decimal_mark(self, marks_in_file: set[str], separator: str) -> str:
        """The mark by which to read the unclear cells."""
        if not self.unclear.any() or len(self.marks) == 1:
            return min(self.marks, default=".")
        first = int(self.unclear.argmax())
        cell, line = self.cells[first], self.lines[(self.codes == first).argmax()]
        seen = "," if "," in cell else "."
        plain = self.readings[seen][self.numeric & ~self.unclear]
        # 987 beside 1.234 looks like thousands; 1 beside 1.234 does not.
        grouped = len(plain) and np.median(plain) > 10 * np.median(
            self.readings[seen][self.unclear]
        )
        if not self.marks and len(marks_in_file) == 1:
            (mark,) = marks_in_file
            if mark != seen and not grouped:
                warn(
                    f"In {self.name!r}, {cell} (line {line}) is read as thousands, because other "
                    f"columns have the decimal mark {mark!r}.",
                    ValueWarning,
                )
            if mark != seen or not grouped:
                return mark
        elif not self.marks and not grouped and (seen == "." or separator == ";"):
            return seen
        raise ValueError(
            f"In {self.name!r}, {cell} (line {line}) may have a decimal mark or a thousands "
            "separator. Say which with decimal='.' or decimal=','."
        )

    def values(self, decimal: str | None, marks_in_file: set[str], separator: str) -> Any:
        """The column with its best type. Stray text stays, so that a model can name its row."""
        cells, missing = self.cells.copy(), self.missing
        if self.holds_numbers or self._mostly(
            np.array([is_value(cell) for cell in cells], dtype=bool)
        ):
            missing = missing | self.missing_if_number
        # As numbers, tags such as 007 or one of twenty digits would no longer be the same tags.
        labels = any(
            isinstance(cell, str) and re.fullmatch(r"0\d+|\d{16,}", cell) for cell in cells
        )
        whole = all(
            isinstance(c, int) or re.fullmatch(r"[+-]?\d+", str(c)) for c in cells[self.numeric]
        )
        if self.identifiers and self._needs_its_text():
            cells = np.array([as_written(cell) for cell in cells], dtype=object)
        elif self.holds_numbers and not (labels and whole):
            mark = decimal or self._decimal_mark(marks_in_file, separator)
            values = self.readings[mark]
            if not decimal:
                values = np.where(np.isnan(values), np.fmin(*self.readings.values()), values)
            read = ~np.isnan(values)
            if (read | missing).all():
                return (values.astype(np.int64) if whole and read.all() else values)[self.codes]
            cells[read] = values[read]
        cells[missing] = np.nan
        if (~missing).any() and all(
            isinstance(cell, datetime.datetime) for cell in cells[~missing]
        ):
            return pd.to_datetime(cells)[self.codes]
        inferred = pd.Series(cells).infer_objects().array
        same_type = inferred.dtype == self._given.dtype
        unchanged = same_type and pd.Index(inferred).equals(self._distinct)
        return self._given if unchanged else inferred.take(self.codes)


def mostly_distinct_text(cells: pd.Series) -> bool:
    """Whether a column is long and repeats so little that pandas' string methods are quicker."""
    if len(cells) < 20_000 or pd.api.types.infer_dtype(cells, skipna=False) != "string":
        return False
    some = cells.iloc[:: len(cells) // 5000]
    return bool(some.nunique() > 0.9 * len(some))


def _many_labels(cells: pd.Series) -> pd.Series | None:
    """A long column of labels, such as tags, without reading each as a number."""
    if not mostly_distinct_text(cells):
        return None
    if any(is_value(tidy(cell)) for cell in cells.iloc[:: len(cells) // 500].tolist()):
        return None
    texts = cells.str.strip(_SPACES)
    missing = (texts.str.len() <= max(map(len, MISSING))).to_numpy(dtype=bool, copy=True)
    missing[missing] = texts[missing].str.lower().isin(MISSING)
    return (texts.mask(missing) if missing.any() else texts).infer_objects()


def as_written(cell: Any) -> Any:
    """A cell as text, or NaN if it is missing. A workbook's cells come as values."""
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return np.nan if is_missing(tidy(cell)) else str(tidy(cell))


def stated_type(dtype: Any, name: str) -> Any:
    """The type that ``dtype=`` gives a column, or None."""
    kind = dtype.get(name) if isinstance(dtype, Mapping) else dtype
    try:
        return None if kind is None else pd.api.types.pandas_dtype(kind)
    except TypeError:
        raise ValueError(f"dtype must be a type, or a dict of types; got {kind!r}.") from None


def keeps_text(dtype: Any, name: str) -> bool:
    return getattr(stated_type(dtype, name), "kind", None) in ("O", "U")


def _converted(column: pd.Series, wanted: Any) -> pd.Series:
    if wanted.kind == "U":
        return column  # pandas 2 would write "nan" in the gaps
    if wanted.kind in "iuf":
        values = numbers(column)
        if wanted.kind != "f":
            lost = (values % 1 > 0) | (np.isnan(values) & isinstance(wanted, np.dtype))
            refuse(column, lost, "is not a whole number", "Read it with the type float.")
    elif wanted.kind != "O" and wanted.kind != column.dtype.kind:
        raise ValueError(f"{column.name!r} cannot be read as {wanted}. Leave it out of dtype=.")
    return column.astype(wanted)


def typed(
    cells: pd.DataFrame,
    decimal: str | None,
    separator: str,
    known_marks: frozenset[str],
    dtype: Any,
) -> pd.DataFrame:
    """Each column with its stated type, or its best. Numbers from pandas stay as they are."""
    values = {}
    columns = {}
    for place, (name, column) in enumerate(cells.items()):
        values[place] = column if column.dtype.kind in "if" else _many_labels(column)
        if values[place] is None and keeps_text(dtype, name):
            codes, distinct = pd.factorize(column)
            values[place] = pd.Series(map(as_written, distinct.tolist())).array.take(codes)
        elif values[place] is None:
            columns[place] = DistinctCells(str(name), column)
    marks = set(known_marks).union(*(column.marks for column in columns.values()))
    values.update({place: c.values(decimal, marks, separator) for place, c in columns.items()})
    table = pd.DataFrame(values, index=cells.index, copy=False)
    for place, name in enumerate(cells.columns):
        if (kind := stated_type(dtype, name)) is not None:
            table[place] = _converted(table[place].rename(name), kind)
    table.columns = cells.columns
    return table
