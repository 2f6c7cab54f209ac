"""Merged cells, whose value a workbook stores only in the first of them."""

from typing import NamedTuple

from .cells import is_value, tidy
from .header import TOP
from .notes import filled


class Merge(NamedTuple):
    """The rows and columns of a range, counted from 0."""

    rows: range
    columns: range


def _heads_names(grid: list[list], row: int, wide: list[Merge]) -> bool:
    """Whether wide cells, such as Length, head a second row of names, such as Total and Fork."""
    upper, lower = grid[row], grid[row + 1]
    spanned = {place for merge in wide for place in merge.columns}
    others = set(filled(upper)) - spanned
    if not spanned <= set(filled(lower)) or any(is_value(upper[place]) for place in others):
        return False
    if len(wide) == 1 and not others and min(spanned) <= filled(lower)[0]:
        return False  # a title
    # Names may be numbers, as under "Length at age", if the rest of the header shows its depth.
    numbers = {place for place, cell in enumerate(lower) if is_value(cell)}
    if numbers and not (others and numbers <= spanned):
        return False
    return all(tidy(lower[place]) in ("", tidy(upper[place])) for place in others)


def fill_merged(grid: list[list], merges: list[Merge]) -> None:
    """Spread each merged value over its range, and make one row of a header that has two."""
    width = max(map(len, grid), default=0)
    merges = [
        Merge(
            range(rows.start, min(rows.stop, len(grid))), range(cols.start, min(cols.stop, width))
        )
        for rows, cols in merges
        if rows.start < len(grid) and cols.start in filled(grid[rows.start])
    ]
    wide: dict[int, list[Merge]] = {}
    for merge in merges:
        value = grid[merge.rows[0]][merge.columns[0]]
        if len(merge.columns) > 1:
            wide.setdefault(merge.rows[-1], []).append(merge)
            if len(filled(grid[merge.rows[0]])) == 1:
                continue  # a title or a footnote stays one cell
        for row in merge.rows:
            grid[row] += [""] * (width - len(grid[row]))
            grid[row][merge.columns.start : merge.columns.stop] = [value] * len(merge.columns)
    for row in sorted(row for row in wide if row < min(TOP, len(grid) - 1)):
        for cells in grid[row : row + 2]:
            cells += [""] * (width - len(cells))
        if _heads_names(grid, row, wide[row]):
            for rows, columns in wide[row]:
                value = grid[rows[0]][columns[0]]
                grid[row][columns.start : columns.stop] = [value] * len(columns)
            pairs = zip(grid[row], grid[row + 1])
            names = [" ".join(dict.fromkeys(map(str, pair))).strip() for pair in pairs]
            grid[row : row + 2] = [], names
