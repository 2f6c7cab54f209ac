"""Finding the table among a file's rows: below its title, and above its footnotes."""

from __future__ import annotations

import re
from typing import Any

import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ..exceptions import warn
from .cells import MISSING_NUMBER, is_missing, is_value, tidy
from .text import Row

#: The header is looked for among this many rows.
TOP = 200
_UNIT = re.compile(
    r"[(\[].*[)\]]|[cmµu]?m|k?g|in(ch(es)?)?|y(ea)?rs?|y|d(ays?)?|months?|[dmy]+[./-][dmy]+[./-][dmy]+|-*",
    re.IGNORECASE,
)


def _filled(cells: list[Any]) -> list[int]:
    return [place for place, cell in enumerate(cells) if tidy(cell) != ""]


def _lines(numbers: list[int]) -> str:
    more = f" and {len(numbers) - 5} more" if len(numbers) > 5 else ""
    return f"line{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:5]))}{more}"


def _is_comment(cells: list[Any]) -> bool:
    return str(cells[0]).lstrip().startswith(("# ", "##", "//")) and not any(
        map(is_value, map(tidy, cells[1:]))
    )


def _is_name(cell: Any) -> bool:
    """Whether text could head a column, unlike "n.d.", "12a" or "#DIV/0!" in a row of data."""
    spoilt = str(cell).lower() in MISSING_NUMBER or re.match(r"[<>~]?\d|#[A-Z]{3}", str(cell))
    return not (spoilt or is_missing(cell))


def _find_header(rows: list[Row]) -> int:
    """The last row of names before the rows of values begin."""
    top = [[tidy(cell) for cell in cells] for _, cells in rows[:TOP]]
    valued = [{place for place, cell in enumerate(cells) if is_value(cell)} for cells in top]
    named = [
        {place for place, cell in enumerate(cells) if _is_name(cell)} - values
        for cells, values in zip(top, valued)
    ]
    late = range(len(top) // 2, len(top))
    columns = {
        place
        for place in set().union(*valued)
        if sum(place in valued[i] for i in late) > sum(place in named[i] for i in late)
    }
    if not columns:
        return max(range(len(top)), key=lambda i: len(named[i]))
    first_data = next(
        i
        for i, values in enumerate(valued)
        if 2 * len(values & columns) > len(columns) or i == late[-1]
    )

    def could_be_header(i: int) -> bool:
        units = (
            all(_UNIT.fullmatch(str(cell)) for cell in top[i])
            and i > 0
            and len(named[i - 1]) >= len(named[i])
        )
        return (
            len(named[i]) >= min(len(columns), 2)
            and len(named[i]) > len(valued[i])
            and 2 * len(named[i] & columns) >= len(columns)
            and not units
        )

    above = [i for i in range(first_data) if could_be_header(i)]
    if above:
        # A note between the header and the data names fewer of the columns than the header does.
        return max(above, key=lambda i: (len(named[i] & columns), not _is_comment(top[i]), i))
    below = [i for i in range(min(len(top), 20)) if could_be_header(i) and not valued[i]]
    if (
        below
        and sum(columns <= values for values in valued[: below[0]])
        <= (len(columns) == 1) * below[0]
    ):
        return below[0]
    raise ValueError(
        f"There is no row of column names above the data on line {rows[first_data][0]}. Add one."
    )


def find_table(rows: list[Row], ragged: bool) -> pd.DataFrame:
    """The cells under their column names, labelled by their lines in the file.

    ``ragged`` says that short rows are normal, as in a workbook.
    """
    rows = [row for row in rows if any(tidy(cell) != "" for cell in row[1])]
    if len(rows) < 2:
        raise ValueError("The file holds no table: it needs a row of names and a row of data.")
    start = _find_header(rows)
    header = [" ".join(str(tidy(cell)).split()) for cell in rows[start][1]]
    body = _without_notes(rows[start + 1 :], header)
    if not body:
        raise ValueError("The file has column names but no rows of data.")
    if not ragged and all(
        len(cells) == len(header) + 1 and cells[0] == str(n) for n, (_, cells) in enumerate(body, 1)
    ):
        header = ["", *header]  # R's write.table gives its row numbers no name
    width = len(header)

    long = [line for line, cells in body if len(cells) > width and _filled(cells[width:])]
    if long and not ragged:
        raise ValueError(
            f"There are more cells than the {width} column names in {_lines(long)}. A decimal "
            "comma or a comma in a name may have split a cell: quote it, or use semicolons."
        )
    width = max([width, *(len(cells) for _, cells in body if ragged)])
    short = [line for line, cells in body if len(cells) <= _filled(header)[-1]]
    if short and not ragged:
        warn(
            f"There are fewer cells than column names in {_lines(short)}; the last ones are "
            "taken as missing.",
            ValueWarning,
        )
    table = pd.DataFrame(
        [cells if len(cells) == width else (cells + [""] * width)[:width] for _, cells in body],
        index=[line for line, _ in body],
        dtype=object,
    )
    header += [""] * (width - len(header))
    kept = [
        place for place, name in enumerate(header) if name or table[place].map(tidy).ne("").any()
    ]
    return table[kept].set_axis([header[place] or f"Unnamed: {place}" for place in kept], axis=1)


def _without_notes(body: list[Row], header: list[str]) -> list[Row]:
    """Leave out rows that are plainly not fish, and say which."""
    notes = set()
    for line, cells in body:
        first = tidy(cells[0])
        if (first == header[0] and [tidy(cell) for cell in cells] == header) or (
            isinstance(first, str) and first[:1] in "#/" and first and _is_comment(cells)
        ):
            notes.add(line)
    if body and all(_UNIT.fullmatch(str(tidy(cell))) for cell in body[0][1]):
        notes.add(body[0][0])
    for line, cells in reversed(body if len(_filled(header)) > 1 else []):
        first = tidy(cells[_filled(cells)[0]])
        total = re.fullmatch(r"(grand )?(totals?|sum|mean|average):?", str(first), re.IGNORECASE)
        if not total and (
            is_missing(first)
            or any(is_value(tidy(cell)) for cell in cells)
            or len(_filled(cells)) > 1
        ):
            break
        notes.add(line)
    if notes:
        warn(
            f"Left out {_lines(sorted(notes))}: units, notes, totals or a repeated header.",
            ValueWarning,
        )
    return [row for row in body if row[0] not in notes]
