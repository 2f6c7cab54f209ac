"""Which row of a file names the columns."""

import re

from .cells import MISSING_NUMBER, is_date, is_missing, is_value, tidy
from .notes import is_comment, is_units
from .text import Row

#: The header is looked for among this many rows.
TOP = 200
_USUAL_NAME = re.compile(
    r"(?<![a-z])(age|len(gth)?|[tfs]l|sex[oe]?|tag|date|weight|id|fish|edad|talla|idade|alter)"
    r"(?![a-z])",
    re.IGNORECASE,
)
_TITLE = re.compile(r"\b(19|20)\d\d\b|:$|(\S+\s+){4}")


def _is_name(cell: object) -> bool:
    """Whether text could head a column, unlike "n.d.", "12a" or "#DIV/0!" in a row of data."""
    text = str(cell)
    spoilt = text.lower() in MISSING_NUMBER or re.match(r"[<>~]?\d(?!\d*[._][A-Z])|#[A-Z]{3}", text)
    return not (spoilt or is_missing(cell))


def _usual_names(cells: list) -> int:
    return sum(len(str(c).split()) < 4 and bool(_USUAL_NAME.search(str(c))) for c in cells)


def _numbers_columns(cells: list, below: list) -> bool:
    """Whether a row is like "id, age, 1, 2, 3", with a column for each age, year or date."""
    pairs = [(cell, under) for cell, under in zip(cells, below) if is_value(cell)]
    if len(pairs) > 1 and all(is_date(cell) and not is_date(under) for cell, under in pairs):
        return any(is_value(under) for _, under in pairs)
    values = [str(cell) for cell in cells if is_value(cell)]
    if len(values) < 2 or not all(value.isdecimal() for value in values):
        return False
    counts_up = all(int(b) - int(a) == 1 for a, b in zip(values, values[1:]))
    return counts_up and any(_USUAL_NAME.fullmatch(str(cell).split(" ")[0]) for cell in cells)


def find_header(rows: list[Row]) -> int:
    """The position of the first full row of names above the rows of values."""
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
        units = i > 0 and len(named[i - 1]) >= len(named[i]) and is_units(top[i], top[i - 1])
        return (
            len(named[i]) >= min(len(columns), 2)
            and len(named[i]) > len(valued[i])
            and 2 * len(named[i] & columns) >= len(columns)
            and not units
        )

    def merit(i: int) -> tuple[int, ...]:
        # A title, a note or a fish without numbers can fill as many cells as the header does.
        apart = i + 1 < len(rows) and rows[i + 1][0] > rows[i][0] + 1
        title = apart or any(_TITLE.search(str(cell)) for cell in top[i])
        fits = len(top[i]) == len(top[first_data])
        comment = is_comment(top[i]) or top[i][0] == "#" and not fits
        return len(named[i] & columns), not comment, fits, _usual_names(top[i]), not title, -i

    above = [i for i in range(first_data) if could_be_header(i)]
    if not any(columns <= named[i] for i in above):
        for i in range(min(first_data + 1, len(top) - 1)):
            if _numbers_columns(top[i], top[i + 1]) and columns <= named[i] | valued[i]:
                return i
    if above:
        return max(above, key=merit)
    below = [i for i in range(min(len(top), 20)) if could_be_header(i) and not valued[i]]
    if (
        below
        and sum(columns <= values for values in valued[: below[0]])
        <= (len(columns) == 1) * below[0]
    ):
        return below[0]
    raise ValueError(
        f"There is no row of column names above the data on line {rows[first_data][0]}. Add one, "
        "or give its line with header=."
    )
