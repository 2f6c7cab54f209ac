"""Small data sets that ship with the package."""

import re
from pathlib import Path

import pandas as pd

__all__ = ["describe", "load", "names"]


def _folder() -> Path:
    """The tables lie inside an installed package, and beside the package in a checkout."""
    package = Path(__file__).resolve().parent
    return package / "_tables" if (package / "_tables").is_dir() else package.parent / "datasets"


def names() -> list[str]:
    """The names that :func:`load` takes.

    Examples
    --------
    >>> import sm_growth as smg
    >>> [name for name in smg.datasets.names() if name.startswith("yellowtail")]
    ['yellowtail_otoliths', 'yellowtail_tags']
    """
    return sorted(path.stem for path in _folder().glob("*.csv"))


def _check(name: str) -> None:
    if name not in names():
        raise ValueError(f"There is no data set {name!r}. Choose from {', '.join(names())}.")


def load(name: str) -> pd.DataFrame:
    """A data set as a new DataFrame, with its dates parsed. :func:`describe` gives its source.

    Parameters
    ----------
    name : str
        One of :func:`names`.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> import sm_growth as smg
    >>> fish = smg.datasets.load("simulated_seasonal")
    >>> len(fish), list(fish.columns)
    (400, ['age', 'length', 'sex'])
    """
    _check(name)
    table = pd.read_csv(_folder() / f"{name}.csv")
    dates = [column for column in table if column.startswith("date_")]
    return table.assign(**{column: pd.to_datetime(table[column]) for column in dates})


def describe(name: str) -> str:
    """A data set's source, columns and units.

    Examples
    --------
    >>> import sm_growth as smg
    >>> print(smg.datasets.describe("surgeonfish")[:52])
    surgeonfish
    <BLANKLINE>
    11 tag returns of the ocean surgeonfish
    """
    _check(name)
    sections = re.split(r"^## ", (_folder() / "README.md").read_text("utf-8"), flags=re.MULTILINE)
    return next(section for section in sections if section.startswith(name + "\n")).strip()
