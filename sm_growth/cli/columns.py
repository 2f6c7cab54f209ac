"""Finding the file's columns from names that were typed in any case."""

from collections.abc import Collection, Iterable

import pandas as pd

from ..data.formula.formulas import names_in, quoted, split_formula
from ..data.rows import no_such_column


def _folded(name: str) -> str:
    return name.casefold().replace(" ", "_")


def match(name: str, known: Collection[str]) -> str | None:
    """The one known name that differs from ``name`` at most in case, or by spaces for _."""
    if name in known:
        return name
    matches = [each for each in known if _folded(each) == _folded(name)]
    if len(matches) > 1:
        raise ValueError(f"{name!r} could be {' or '.join(map(repr, matches))}. Type it exactly.")
    return matches[0] if matches else None


def column(name: str, data: pd.DataFrame) -> str:
    own = match(name.strip(), list(data.columns))
    if own is None:
        raise no_such_column(name, data)
    return own


def column_list(names: list[str], data: pd.DataFrame) -> list[str]:
    """The columns of these names, each of which may also be several joined by commas."""
    split = ([n] if match(n.strip(), list(data.columns)) else n.split(",") for n in names)
    return list(dict.fromkeys(column(name, data) for parts in split for name in parts))


def columns(names: list[str], data: pd.DataFrame) -> str | list[str]:
    """One column, or a list of several."""
    own = column_list(names, data)
    return own if len(own) > 1 else own[0]


def aliases(names: Iterable[str], data: pd.DataFrame) -> dict[str, str]:
    """For names in an expression that are spelt otherwise in the file, their columns."""
    matches = {
        name: match(name, list(data.columns)) for name in names if name not in ("I", "Q", "np")
    }
    return {name: own for name, own in matches.items() if own is not None and own != name}


def own_formula(text: str, data: pd.DataFrame) -> tuple[str, dict[str, str]]:
    """The formula in the file's own column names, and the aliases that its terms need."""
    sides = [side.strip() for side in text.split("~")]
    whole = [match(side, list(data.columns)) for side in sides]
    formula = " ~ ".join(quoted(name) if name else side for name, side in zip(whole, sides))
    return formula, aliases((n for code in split_formula(formula) for n in names_in(code)), data)
