"""Finding the table among a file's rows: below its title, and above its footnotes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from .cells import is_value, tidy
from .header import find_header
from .notes import blank_cells, filled, name_lines, note_lines, summary_lines
from .text import Row


@dataclass(frozen=True, eq=False)
class RawTable:
    """A table's cells under their names, labelled by their lines, and the lines of interest."""

    cells: pd.DataFrame
    header_line: int
    notes: set[int]
    summaries: set[int]
    short: list[int]
    #: Whether the cells were cut by their place in the line, and not at a separator.
    by_position: bool = False
    #: The decimal marks of the columns that are numbers already.
    marks: frozenset[str] = frozenset()


def _header_place(rows: list[Row], line: int | None) -> int:
    if line is None:
        return find_header(rows)
    for place, (number, _) in enumerate(rows):
        if number == line:
            return place
    raise ValueError(f"The header cannot be on line {line}, which is empty or beyond the end.")


def _has_row_names(body: list[Row], width: int, text: Mapping[int, str]) -> bool:
    """R's write.table starts each row with a quoted name or a count, which has no heading."""
    if any(len(cells) != width + 1 for _, cells in body):
        return False
    names = [cells[0] for _, cells in body]
    if names == [str(count + 1) for count in range(len(body))]:
        return True
    quoted = all(re.match(r'"[^"]*"\s*[^\s]', text[line]) for line, _ in body)
    # A decimal comma adds a cell too, but only a comma can be taken for one.
    commas = any(text[line].startswith(f'"{cells[0]}",') for line, cells in body)
    plausible = not commas or all(name.isdecimal() for name in names)
    return quoted and plausible and len(set(names)) == len(names) and any(c[-1] for _, c in body)


def _by_position(lines: list[str]) -> list[list[str]] | None:
    """The cells of a header and rows that are lined up in columns, or None if they are not."""
    lines = [line.expandtabs().rstrip() for line in lines]
    ink = [" "] * max(map(len, lines))
    for line in lines:
        for word in re.finditer(r"\S+", line):
            ink[word.start() : word.end()] = "x" * len(word[0])
    spans = [match.span() for match in re.finditer("x+", "".join(ink))]

    def empty(span: tuple[int, int]) -> bool:
        return not any(line[slice(*span)].strip() for line in lines[1:])

    joined = spans[:1]
    for span in spans[1:]:
        # In "fish no", one of the words has nothing below it.
        one_name = re.fullmatch(r"\S \S", lines[0][joined[-1][1] - 1 : span[0] + 1])
        if one_name and (empty(span) or empty(joined[-1])):
            joined[-1] = joined[-1][0], span[1]
        else:
            joined.append(span)
    rows = [[line[slice(*span)].strip() for span in joined] for line in lines]
    crowded = any(
        " " in cell and sum(map(is_value, cell.split())) > 1 for row in rows[1:] for cell in row
    )
    return None if crowded or len(joined) < 2 or not all(rows[0]) else rows


def refuse_long_rows(lines: list[int], width: int) -> None:
    if lines:
        raise ValueError(
            f"There are more cells than the {width} column names in {name_lines(lines)}. A decimal "
            "comma or a comma in a name may have split a cell: quote it, or use semicolons."
        )


def find_table(
    rows: list[Row], header_line: int | None, separator: str, text: Mapping[int, str]
) -> RawTable:
    """``text`` has the lines as written. A workbook has none, no separator, and ragged rows."""
    rows = [row for row in rows if any(tidy(cell) != "" for cell in row[1])]
    if len(rows) < 2:
        raise ValueError("The file holds no table: it needs a row of names and a row of data.")
    start = _header_place(rows, header_line)
    header_line = rows[start][0]
    header = [" ".join(str(tidy(c)).removesuffix(" 00:00:00").split()) for c in rows[start][1]]
    notes = note_lines(rows[start + 1 :], header)
    body = [row for row in rows[start + 1 :] if row[0] not in notes]
    if not body:
        raise ValueError("The file has column names but no rows of data.")
    if separator == " " and header[0] == "#" and all(len(c) < len(header) for _, c in body):
        header = header[1:]  # the mark of a comment, not the name of a column
        text = {**text, header_line: text[header_line].replace("#", " ", 1)}
    elif separator and _has_row_names(body, len(header), text):
        header = ["", *header]

    uneven = [line for line, cells in body if separator == " " and len(cells) != len(header)]
    if uneven:
        lines = [line for line, _ in body]
        cut = _by_position([text[line] for line in (header_line, *lines)])
        if cut is None:
            raise ValueError(
                f"Spaces separate the cells, but there are not {len(header)} cells, one for each "
                f"name, in {name_lines(uneven)}, and the columns are not lined up. Write NA in "
                "empty cells and quote names that hold spaces, or save the table as CSV."
            )
        header, body = cut[0], list(zip(lines, cut[1:]))

    width, short = len(header), []
    if separator:
        refuse_long_rows([n for n, c in body if len(c) > width and filled(c[width:])], width)
        last = filled(header)[-1]
        short = [line for line, cells in body if len(cells) <= last]
    else:
        width = max(width, *(len(cells) for _, cells in body))
    table = pd.DataFrame(
        [cells if len(cells) == width else (cells + [""] * width)[:width] for _, cells in body],
        index=[line for line, _ in body],
        columns=header + [""] * (width - len(header)),
        dtype=object,
    )
    summaries = summary_lines(table)
    if len(summaries) == len(table):
        raise ValueError("The file has column names but no rows of data, only summaries.")
    short = [line for line in short if line not in summaries]
    return RawTable(table.drop(index=summaries), header_line, notes, summaries, short, bool(uneven))


def with_names(table: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that have neither a name nor a value, and with a name for the rest."""
    names = {
        place: name or f"Unnamed: {place}"
        for place, name in enumerate(table.columns)
        if name or not blank_cells(table.iloc[:, place]).all()
    }
    kept = table if len(names) == table.shape[1] else table.iloc[:, list(names)]
    return kept.set_axis(list(names.values()), axis=1)
