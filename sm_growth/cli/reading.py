"""Reading the command's file: rows named by their lines, and tags and groups by their text."""

import os
import re
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from ..data.files.table import MOST_BYTES, read_by_line
from .columns import column_list, match
from .comparing import as_numbers
from .script import Script


@contextmanager
def _rereadable(path: str) -> Iterator[str]:
    """A pipe can be read only once, so it is copied."""
    if os.path.isfile(os.path.expanduser(path)):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder, open(path, "rb") as pipe:
        copy = Path(folder, "table")
        copy.write_bytes(pipe.read(MOST_BYTES + 1))
        yield str(copy)


def _numbered_labels(data: pd.DataFrame, options: Namespace) -> list[str]:
    """The columns of tags and groups that were read as numbers, unless the formula needs those."""
    typed = [options.tag or "", options.random_by or "", *(options.by or [])]
    names = [match(n.strip(), list(data)) for each in typed for n in (each, *each.split(","))]
    terms = [*map(str.strip, options.formula.split("~")), *re.findall(r"\w+", options.formula)]
    return [
        name
        for name in dict.fromkeys(filter(None, names))
        if re.search("integer|float|mixed", pd.api.types.infer_dtype(data[name]))
        and not any(match(term, [name]) for term in terms)
    ]


def _spelt_alike(text: pd.Series, values: pd.Series, point_zero: bool) -> bool:
    shown = values.astype(str)
    return bool(((text == shown) | (point_zero & (text + ".0" == shown)) | values.isna()).all())


def read_file(options: Namespace, script: Script) -> pd.DataFrame:
    keys = ("sheet", "encoding", "sep", "decimal", "header")
    reading = {key: getattr(options, key) for key in keys}
    with _rereadable(options.file) as path:
        data = read_by_line(path, **reading)
        names = _numbered_labels(data, options)
        text = read_by_line(path, **reading, dtype=dict.fromkeys(names, str)) if names else data
    # Groups 1 and 2 in a column with gaps stay 1.0 and 2.0, since programs rely on those JSON keys.
    by = [match(n.strip(), names) for each in options.by or [] for n in (each, *each.split(","))]
    changed = [n for n in names if not _spelt_alike(text[n], data[n], n in by)]
    dtype = dict.fromkeys(changed, "str") or None
    script.call(
        "data", "smg.read_table", lambda *_, **__: data, options.file, **reading, dtype=dtype
    )
    runs = np.split(data.index.to_numpy(), np.flatnonzero(np.diff(data.index) != 1) + 1)
    lines = ", ".join(f"{run[0]}:{run[-1] + 1}" for run in runs if len(run))
    numbering = f"+= {data.index[0]}" if len(runs) == 1 and lines else f"= np.r_[{lines}]"
    script.lines.append(f"data.index {numbering}  # the lines of the file")
    for name in changed:
        # Among numbers, words such as "unknown" mark a gap.
        gaps = text[name][data[name].isna()].dropna().unique().tolist()
        data[name] = text[name].mask(data[name].isna())
        if gaps:
            script.lines.append(f"data[{name!r}] = data[{name!r}].replace({gaps!r}, np.nan)")
    return data


def in_order(data: pd.DataFrame, by: list[str], script: Script) -> pd.DataFrame:
    """Groups whose labels are numerals, in the order of those numbers."""
    for name in column_list(by, data):
        labels = data[name].dropna().drop_duplicates()
        if pd.api.types.infer_dtype(labels) != "string":
            continue
        values = as_numbers(labels, strict=False)
        if not np.isnan(values).any():
            order = [label for _, label in sorted(zip(values, labels))]
            script.needs("import pandas as pd")
            script.lines.append(f"data[{name!r}] = pd.Categorical(data[{name!r}], {order!r})")
            data = script.name("data", data.assign(**{name: pd.Categorical(data[name], order)}))
    return data
