"""Rows that are not fish: units, comments, footnotes and summaries."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ...exceptions import warn
from ...numerics import Array
from ..columns import name_rows
from .cells import is_missing, is_value, mostly_distinct_text, tidy
from .text import Row

#: What a column, or a label's rows, are like is judged from this many of the first.
SAMPLED = 200
_UNIT = re.compile(
    r"[(\[].*[)\]]|[cmµu]?m|k?g|in(ch(es)?)?|y(ea)?rs?|y|d(ays?)?|months?|-*"
    r"|[dmy]+[./-][dmy]+[./-][dmy]+|(milli|centi)met(er|re)s?|grams?",
    re.IGNORECASE,
)
_SUMS = r"(?:grand |sub-? ?)?totals?|sum|means?|summe|gesamt|mittelwert|moyenne|promedio"
_AVERAGES = r"average|avg|median|st(?:andard|d)?\.? ?(?:dev(?:iation)?|err(?:or)?)|variance"
#: These may as well be a region, a state or a "no".
_SHORT = r"s\.?[de]|std|sem|cv|var|n|count|min(?:imum)?|max(?:imum)?|range"
_SUMMARY = re.compile(
    rf"(?:(?P<sum>{_SUMS})|(?P<average>{_AVERAGES})|(?P<short>{_SHORT}))\.?\s*[:=]?"
    rf"|(?:{_SUMS}|average):? (?:of |for )?(?P<after>.+)|(?P<before>.+) (?:{_SUMS}|average)"
)
#: Beside these, "total" is a way to measure a fish.
_MEASURE = re.compile(r"^(fork|standard|[fs]l)( length)?$|(len|meas).*(type|method)|^measure")


def name_lines(numbers: list[int]) -> str:
    return name_rows(pd.Index(numbers), np.ones(len(numbers), dtype=bool), noun="line")


def filled(cells: list) -> list[int]:
    return [place for place, cell in enumerate(cells) if tidy(cell) != ""]


def is_comment(cells: list) -> bool:
    return str(cells[0]).lstrip().startswith(("# ", "##", "//")) and not any(
        map(is_value, map(tidy, cells[1:]))
    )


def is_units(cells: list, header: list) -> bool:
    """Whether a row has units and no values. Beside them may stand codes, such as "M/F"."""
    texts = [str(tidy(cell)) for cell in cells]
    units = [text for text in texts if _UNIT.fullmatch(text)]
    others = [text for text in texts if text not in units and text not in header]
    # M is more often a male than a metre.
    stated = [unit for unit in units if unit.strip("-") not in ("", "M", "Y")]
    if not others:
        return bool(units)
    return len(stated) >= len(others) and not any(map(is_value, texts))


def _mentions_units(cells: list) -> bool:
    """Whether a row without values has a unit among its words, as in "mm TL"."""
    words = re.findall(r"\b(?!in\b)[^\W\d]{2,}\b", " ".join(map(str, cells)))
    return any(map(_UNIT.fullmatch, words)) and not any(map(is_value, map(tidy, cells)))


def is_aside(cells: list, header: list[str]) -> bool:
    """Whether a row is a comment, or the header again."""
    first = tidy(cells[0])
    if first == header[0] and [tidy(cell) for cell in cells] == header:
        return True
    return isinstance(first, str) and first[:1] in ("#", "/") and is_comment(cells)


def note_lines(body: list[Row], header: list[str]) -> set[int]:
    """The lines of units, comments, repeated headers and footnotes."""
    notes = {line for line, cells in body if is_aside(cells, header)}
    if body and (is_units(body[0][1], header) or _mentions_units(body[0][1])):
        notes.add(body[0][0])
    for line, cells in reversed(body if len(filled(header)) > 1 else []):
        first = tidy(cells[filled(cells)[0]])
        summary = _SUMMARY.fullmatch(str(first).lower())
        if summary and summary.lastgroup in ("sum", "average"):
            if len(cells) == len(header):
                continue  # summary_lines takes it, with its neighbours
        elif is_missing(first) or is_value(first) or len(filled(cells)) > 1:
            break
        notes.add(line)
    return notes


def blank_cells(column: pd.Series) -> Array:
    if column.dtype.kind in "if":
        return np.asarray(column.isna())
    codes, distinct = pd.factorize(column)
    return np.array([*(tidy(cell) == "" for cell in distinct.tolist()), True])[codes]


def _adds_up(table: pd.DataFrame, row: int, end: int | None = None) -> bool:
    """Whether a row holds the sum or mean of those above ``end``, in most columns that vary."""
    agree = []
    for _, column in table.iloc[: row + 1].items():
        values = column
        if column.dtype.kind not in "if":
            values = pd.to_numeric(column.astype(str).str.replace(",", "."), errors="coerce")
        above = values.iloc[: end or row].dropna()
        stated = values.iloc[-1]
        if above.nunique() > 1 and not np.isnan(stated):
            agree.append(np.isclose(stated, [above.sum(), above.mean()], 0.002, 0.05).any())
    return bool(2 * sum(agree) > len(agree))


def _is_on_fish(table: pd.DataFrame, rows: Array, left: list, kind: str) -> bool:
    """Whether a label describes fish: "total" may be a way to measure, "average" a condition."""
    common = len(rows) > max(len(table) / 3, 1) or np.sum(np.diff(rows) == 1) > 3
    if common or kind == "short":
        return bool(common)
    like_a_fish = any(map(is_value, left)) or (bool(left) and kind == "average")
    return like_a_fish and not _adds_up(table, rows[0])


def _summaries_by(table: pd.DataFrame, place: int) -> Array:
    """The rows that one column marks as summaries."""
    column = table.iloc[:, place]
    if mostly_distinct_text(column):
        # Tags, which are one word and end in a digit, need not meet the pattern one by one.
        tags = column.str.slice(-1).str.isdigit() & ~column.str.contains(" ", regex=False)
        if tags.all():
            return np.zeros(len(table), dtype=bool)
        column = column.where(~tags, "")
    distinct = column.unique()
    texts = [str(cell).strip().lower() for cell in distinct.tolist()]
    labels = {code: match for code, text in enumerate(texts) if (match := _SUMMARY.fullmatch(text))}
    sure, unsure = np.zeros((2, len(table)), dtype=bool)
    if not labels:
        return sure
    codes = pd.factorize(column, use_na_sentinel=False)[0]  # in the order of ``distinct``
    top = zip(codes[:SAMPLED], map(tidy, table.iloc[:SAMPLED, place]))
    some = [cell for code, cell in top if code not in labels and cell != ""]
    among_numbers = 2 * sum(map(is_value, some)) > len(some)
    groups = {*texts, *(str(name).lower() for name in table.columns), "all"}
    measures = any(map(_MEASURE.search, [*texts, str(column.name).lower()])) and not among_numbers
    for code, match in labels.items():
        kind, rows = match.lastgroup or "", np.flatnonzero(codes == code)
        if kind in ("before", "after") and not (among_numbers or match[kind] in groups):
            continue  # a name such as Mean Creek
        if match[0] == "total" and measures and not _adds_up(table, rows[0]):
            continue
        to_the_left = table.iloc[rows[:SAMPLED], :place].to_numpy().ravel().tolist()
        left = [cell for cell in map(tidy, to_the_left) if cell != "" and not pd.isna(cell)]
        if (kind == "short" or not among_numbers) and _is_on_fish(table, rows, left, kind):
            continue
        if kind == "short" and (left or not among_numbers):
            unsure[rows] = True
        else:
            sure[rows] = True
    # Short labels count only in a block with a plain one, and only if they occur nowhere else.
    blocks = np.cumsum(~(sure | unsure))
    beside = unsure & np.isin(blocks, blocks[sure])
    elsewhere = np.isin(codes, codes[unsure & ~beside])
    return np.asarray(sure | (beside & ~elsewhere))


def summary_lines(table: pd.DataFrame) -> set[int]:
    """The lines of totals, means and the like, wherever they stand."""
    marked = np.zeros(len(table), dtype=bool)
    for place, dtype in enumerate(table.dtypes):
        if dtype.kind not in "if":
            marked |= _summaries_by(table, place)
    # A few last rows that stand apart, after a gap or without a first cell, need no label.
    first = max(len(table) - 8, 2)
    nameless = blank_cells(table.iloc[first - 1 :, 0]).astype(int)
    apart = (np.diff(table.index[first - 1 :]) > 1) | (np.diff(nameless) > 0)
    if 0 < apart.sum() < 4:
        start = first + int(apart.argmax())
        if any(not marked[r] and _adds_up(table, r, start) for r in range(start, len(table))):
            marked[start:] = True
    return set(table.index[marked].tolist())


def report(notes: Iterable[int], summaries: Iterable[int], short: Iterable[int]) -> None:
    """Say which lines were left out, and which were filled up."""
    texts = [
        "Left out {}: units, notes, totals or a repeated header.",
        "Left out {}: labelled as a total, a mean or another summary, or set apart with the "
        "sum or mean of the rest. If those are fish, change the label or join them to the table.",
        "There are fewer cells than column names in {}; the last ones are taken as missing.",
    ]
    for lines, text in zip((notes, summaries, short), texts):
        if numbers := sorted(lines):
            warn(text.format(name_lines(numbers)), ValueWarning)
