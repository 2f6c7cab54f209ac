"""``--where``: works out a condition. Its parts may only choose rows, with pandas' methods."""

import ast
import operator
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_scalar

from ..data.dates import as_dates
from ..data.rows import no_such_column
from ..numerics import Array
from .comparing import TRUTHS, Sign, among, as_days, as_numbers, holds_dates, ordered
from .condition import HOW, NUMBER, Value, Word, parse
from .script import Script

_SIGNS = {ast.Eq: "eq", ast.NotEq: "ne", ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge"}
_MIRRORED = {"lt": "gt", "le": "ge", "gt": "lt", "ge": "le"}
_ENDS = {"both": ("ge", "le"), "left": ("ge", "lt"), "right": ("gt", "le"), "neither": ("gt", "lt")}
_ARITHMETIC: dict[type, np.ufunc] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide, ast.Mod: np.mod, ast.Pow: np.power, ast.USub: np.negative,
    ast.UAdd: np.positive,
}  # fmt: skip
_FUNCTIONS = r"abs|sqrt|exp|expm1|log(2|10|1p)?|floor|ceil|(arc)?(sin|cos|tan)h?|arctan2"
_ON_NUMBERS = "mean|median|std|var|min|max|sum|quantile|abs|round|clip|rank|diff|cum(sum|min|max)"
#: These write, draw, change the table or run code.
_UNSAFE = (
    "_.*|to_(?!numpy|list|period|timestamp|series|frame).*|tofile|plot|hist|boxplot|info|style|"
    "pop|update|insert|pipe|eval|query"
)
#: These call any function that they are given the name of, so they get only the harmless ones.
_CALLERS = ("agg", "aggregate", "apply", "transform")
_CALLED = f"{_ON_NUMBERS}|{_FUNCTIONS}|count|cumcount|size|nunique|first|last|sem|skew|prod|any|all"
_ARRAYS = (np.ndarray, pd.Index, pd.api.extensions.ExtensionArray, list)


class _Condition:
    def __init__(self, data: pd.DataFrame, text: str, dayfirst: bool | None) -> None:
        self.data = data
        self.dayfirst = dayfirst
        self.tree, self.values = parse(text, data)

    def rows(self, node: ast.expr) -> Array:
        """The rows for which part of the condition holds."""
        value = self._value(node)
        if isinstance(value, Word) and value.text.lower() in TRUTHS:
            return np.full(len(self.data), TRUTHS[value.text.lower()] == 1)
        truths = as_numbers(value, strict=False) if isinstance(value, pd.Series) else None
        if truths is None or not (np.isin(truths, (0, 1)) | pd.isna(value)).all():
            raise ValueError(f"each part must be true or false for a row. {HOW}")
        return np.asarray(truths == 1)

    def _column(self, value: Value) -> pd.Series:
        if isinstance(value, Word):
            raise no_such_column(value.text, self.data)
        return value

    def _typed(self, value: Value, dates: bool = False) -> pd.Series:
        """A column as dates or as numbers, however it is written."""
        column = self._column(value)
        if column.dtype.kind in "mM":
            return column
        dated = dates or holds_dates(column)
        cells = as_dates(as_days([column], self.dayfirst)[0]) if dated else as_numbers(column)
        return pd.Series(cells, column.index, name=column.name)

    def _part(self, node: ast.expr) -> Any:
        """The result, with any array as a column. It need not have a cell for each row."""
        result = self._result(node)
        if isinstance(result, _ARRAYS):
            return pd.Series(result, self.data.index if len(result) == len(self.data) else None)
        return result

    def _value(self, node: ast.expr, by_row: bool = True) -> Value:
        result = self._part(node)
        if callable(result):
            raise ValueError(f"a function lacks its brackets. {HOW}")
        if isinstance(result, pd.Series) and (not by_row or result.index.equals(self.data.index)):
            return result
        if not (isinstance(result, Word) or is_scalar(result)):
            raise ValueError(f"a part gives neither one value nor one for each row. {HOW}")
        return result if isinstance(result, Word) else Word(str(result))

    def _member(self, owner: ast.expr, name: str) -> Any:
        """An attribute or method of a column, or of whatever else pandas has made of one."""
        target = self._part(owner)
        if isinstance(target, Word):
            raise no_such_column(target.text, self.data)
        of_pandas = type(target).__module__.startswith("pandas")
        if re.fullmatch(_UNSAFE, name) or not (of_pandas or name == "round"):
            raise ValueError(f"a condition only chooses rows, and has no .{name}(). {HOW}")
        if isinstance(target, pd.Series):
            if name == "str":
                target = _as_text(target)
            elif name == "dt" or re.fullmatch(_ON_NUMBERS, name):
                target = self._typed(target, dates=name == "dt")
            elif name in ("groupby", *_CALLERS):
                with suppress(ValueError):  # labels can be counted
                    target = self._typed(target)
        return getattr(target, name)

    def _result(self, node: ast.expr) -> Any:
        match node:
            case ast.Name(name) if name in self.values:
                return self.values[name]
            case ast.BoolOp(joint, parts):
                join = np.all if isinstance(joint, ast.And) else np.any
                return join([self.rows(part) for part in parts], axis=0)
            case ast.UnaryOp(ast.Not(), part):
                return ~self.rows(part)
            case ast.Compare(first, signs, others):
                names = [_SIGNS.get(type(sign), type(sign).__name__) for sign in signs]
                tests = zip(names, [first, *others], others)
                return np.all([self._test(*test, node is self.tree) for test in tests], axis=0)
            case ast.UnaryOp(sign, part) if type(sign) in _ARITHMETIC:
                return _ARITHMETIC[type(sign)](as_numbers(self._value(part)))
            case ast.BinOp(left, sign, right) if type(sign) in _ARITHMETIC:
                sides = [self._value(left), self._value(right)]
                if isinstance(sign, ast.Sub) and all(map(holds_dates, sides)):
                    return pd.to_timedelta(np.subtract(*as_days(sides, self.dayfirst)), "D")
                return _ARITHMETIC[type(sign)](*map(as_numbers, sides))
            case ast.Call(ast.Name(name), parts, []) if re.fullmatch(_FUNCTIONS, name):
                if len(parts) == getattr(np, name).nin:
                    return getattr(np, name)(*(as_numbers(self._value(part)) for part in parts))
            case ast.Call(ast.Attribute(owner, name), args, keywords):
                return self._method(owner, name, args, {str(k.arg): k.value for k in keywords})
            case ast.Attribute(owner, name):
                return self._member(owner, name)
            case ast.Subscript(owner, place):
                return self._result(owner)[self._argument(place)]
        raise ValueError(f"it is not a condition on rows. {HOW}")

    def _test(self, sign: str, first: ast.expr, second: ast.expr, whole: bool = False) -> Array:
        left = self._value(first)
        listed = isinstance(second, ast.List | ast.Tuple | ast.Set)
        by_row = sign not in ("In", "NotIn")
        options = [self._value(each, by_row) for each in getattr(second, "elts", [second])]
        if isinstance(left, Word) and not listed and isinstance(options[0], pd.Series):
            return self._test(_MIRRORED.get(sign, sign), second, first, whole)
        if isinstance(left, Word) and left.text not in self.data:
            # A summary, or a number beside one, is the same in every row.
            number = re.fullmatch(NUMBER, left.text) and not whole
            if number or not isinstance(first, ast.Name):
                left = pd.Series(self._argument(first), self.data.index, name=left.text)
        column = self._column(left)
        if sign in _MIRRORED:
            compare: Sign = getattr(operator, sign)
            return ordered(compare, column, self._value(second), self.dayfirst)
        if sign in ("In", "NotIn") and not listed and isinstance(options[0], pd.Series):
            options = [Word(str(cell)) for cell in options[0].dropna().unique()]
            listed = True
        # A bare word that is no label may be a mistyped column.
        strict = not listed and (whole or not getattr(options[0], "quoted", False))
        return among(column, options, self.dayfirst, strict) ^ (sign in ("ne", "NotIn"))

    def _argument(self, node: ast.expr) -> object:
        if isinstance(node, ast.Tuple | ast.List):
            return (list if isinstance(node, ast.List) else tuple)(map(self._argument, node.elts))
        if isinstance(node, ast.Slice):
            return slice(*(n and self._argument(n) for n in (node.lower, node.upper, node.step)))
        value = self._value(node, by_row=False)
        if isinstance(value, pd.Series) or value.quoted:
            return value if isinstance(value, pd.Series) else value.text
        if value.text == "None":
            return None
        if re.fullmatch(f"-?{NUMBER}", value.text):
            return int(number) if (number := float(value.text)).is_integer() else number
        return bool(TRUTHS[word]) if (word := value.text.lower()) in TRUTHS else value.text

    def _method(
        self, owner: ast.expr, name: str, args: list[ast.expr], keywords: dict[str, ast.expr]
    ) -> object:
        given = [*args, *keywords.values()]
        if name in ("isin", *_SIGNS.values()) and len(given) == 1:
            return self._test("In" if name == "isin" else name, owner, given[0])
        if name == "between" and len(given) in (2, 3):
            named = dict(zip(("left", "right", "inclusive"), args)) | keywords
            ends = self._argument(named["inclusive"]) if len(given) == 3 else "both"
            low, high = _ENDS[str(ends)]
            above = self._test(low, owner, named["left"])
            return above & self._test(high, owner, named["right"])
        plain = [self._argument(each) for each in args]
        more = {key: self._argument(each) for key, each in keywords.items()}
        if name == "astype" and plain in (["str"], ["int"], ["float"]):
            column = self._column(self._value(owner, by_row=False))
            return _as_text(column) if plain == ["str"] else self._typed(column).astype(*plain)
        called = str(plain[0] if plain else more.get("func"))
        if "inplace" in more or (name in _CALLERS and not re.fullmatch(_CALLED, called)):
            raise ValueError(f"a condition only chooses rows, and cannot use .{name}() so. {HOW}")
        return self._member(owner, name)(*plain, **more)


def _as_text(column: pd.Series) -> pd.Series:
    def text(cell: object) -> object:
        return cell if isinstance(cell, str | list) else str(cell).removesuffix(".0")

    return column.astype(object).map(text, na_action="ignore").astype(object)


def rows_where(data: pd.DataFrame, condition: str, dayfirst: bool | None = None) -> pd.DataFrame:
    """The rows that the command's ``--where`` chooses. A report's script calls this."""
    try:
        with np.errstate(all="ignore"):
            reader = _Condition(data, condition, dayfirst)
            chosen = data[reader.rows(reader.tree)]
    except ValueError as error:
        raise ValueError(
            f"Cannot apply --where {condition!r}: {str(error).rstrip('.')}."
        ) from error
    except (
        TypeError,
        LookupError,
        AttributeError,
        RuntimeError,
        ArithmeticError,
        re.error,
    ) as error:
        raise ValueError(
            f"Cannot apply --where {condition!r}: a function got values that it cannot take "
            f"({error}). {HOW}."
        ) from error
    if chosen.empty:
        named = [value for value in reader.values.values() if isinstance(value, pd.Series)]
        seen = [f" {c.name!r} holds {c.dropna().unique()[:8].tolist()}." for c in named[:1]]
        raise ValueError(f"No row meets --where {condition!r}.{''.join(seen)}")
    return chosen.copy()


def where(data: pd.DataFrame, text: str, dayfirst: bool | None, script: Script) -> pd.DataFrame:
    script.needs("from sm_growth.cli import rows_where")
    script.name("data", data)
    return script.call("data", "rows_where", rows_where, data, text, dayfirst=dayfirst)
