"""Reading a ``--where`` condition as people type it, into a tree of columns and words."""

import ast
import re
from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd

from .columns import column

NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
HOW = (
    'Write a comparison such as sex=F, "age in [1, 2]", "2 <= age < 5 and sex=F" or '
    '"age.notna()", and put quotes around a label that holds symbols'
)
_DATE = r"(?:(?:19|20)\d\d([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:\d\d){1,2})(?![\d.])"
_END = r"\s*(?:$|#\s|[)\]},&|=<>!])|\s+(?:and|or|in|is|not in)\b"
_PHRASE = rf"(?!not\b)[^\s=<>!&|()\[\]{{}},'\"`~][^=<>!&|()\[\]{{}},'\"`]*?(?={_END})"
_OPERATOR = r"\.\w+|(?:not\s+in|is\s+not|and|or|in|is)\b|[=!<>]=|<>|&&|\|\||\*\*|//|\W"
_IN_PYTHON = {
    **dict.fromkeys(["=", "is"], "=="),
    **dict.fromkeys(["<>", "is not"], "!="),
    **dict.fromkeys(["&", "&&"], "and"),
    **dict.fromkeys(["|", "||"], "or"),
    **dict.fromkeys(["~", "!"], "not"),
}


@dataclass(frozen=True)
class Word:
    """One value as it was typed. The column that it meets makes it a number, date or label."""

    text: str
    quoted: bool = False


Value: TypeAlias = pd.Series | Word


def _operand(rest: str, data: pd.DataFrame, labels: set[object]) -> tuple[Value, int] | None:
    """The column or word at the start of the text, and the number of characters that it takes."""
    for end in reversed([each.start() for each in re.finditer(f"(?={_END})", rest, re.IGNORECASE)]):
        if rest[:end] in labels:
            return Word(rest[:end]), end
    if text := re.match(r"""r?("[^"]*"|'[^']*')""", rest):
        return Word(text[1][1:-1] if text[0][0] == "r" else _unescaped(text[1]), True), text.end()
    if date := re.match(r"[A-Za-z]{3,9}\.? \d\d?, ?\d{4}\b", rest):
        return Word(date[0]), date.end()
    if name := re.match("`([^`]*)`", rest):
        return data[column(name[1], data)], name.end()
    names = sorted((each for each in data if not re.fullmatch(NUMBER, each)), key=len, reverse=True)
    spelt = ["[ _]".join(map(re.escape, re.split("[ _]", each))) for each in names if each]
    known = rf"(?:{'|'.join([*spelt, 'index'])})(?![\w(])"
    name = re.match(known, rest, re.IGNORECASE)
    phrase = re.match(_PHRASE, rest, re.IGNORECASE)
    if phrase and not (name and name.end() >= phrase.end()):
        term = rf"[-+\s]*(?:{known}(?:\.\w+)*|{NUMBER})\s*"
        terms = rf":?{term}(?:[-+*/%:][*/]?{term})*:?(?:#.*)?"
        arithmetic = re.fullmatch(terms, phrase[0], re.IGNORECASE)
        if not arithmetic or re.match(_DATE, phrase[0]):
            return Word(phrase[0]), phrase.end()
    if name and name[0] == "index" and "index" not in map(str.lower, names):
        return data.index.to_series(name="index"), name.end()
    if name:
        return data[column(name[0], data)], name.end()
    number = re.match(NUMBER, rest)
    return (Word(number[0]), number.end()) if number else None


def _unescaped(literal: str) -> str:
    return literal[1:-1].replace("\\\\", "\\")


def parse(text: str, data: pd.DataFrame) -> tuple[ast.expr, dict[str, Value]]:
    """The condition in Python's syntax, with a name for each column or word, and their values."""
    values: dict[str, Value] = {}
    tokens = ["", ""]
    labels: set[object] = set()
    rest = text.strip()
    while rest:
        last = tokens[-1]
        wants_value = not (last in values or last in (")", "]", "}") or last.startswith("."))
        if rest[0] == "#" and not wants_value:  # a comment
            break
        in_call = last == "," or (last == "(" and tokens[-2].startswith("."))
        after_sign = last in ("==", "!=", "[", "{") or in_call
        if in_call and (keyword := re.match(r"[a-z_]+\s*=(?!=)", rest)):
            token = keyword[0]
            size = keyword.end()
        elif wants_value and (operand := _operand(rest, data, labels if after_sign else set())):
            token = f"_{len(values)}"
            value, size = operand
            values[token] = value
            if isinstance(value, pd.Series):
                labels = set(value.unique()) if value.dtype.kind == "O" else set()
        elif rest[0] not in "#'\"\\" and (
            symbol := re.match(r"\w+|\W" if wants_value else _OPERATOR, rest, re.IGNORECASE)
        ):
            token = " ".join(symbol[0].lower().split())
            token = _IN_PYTHON.get(token, token)
            size = symbol.end()
        else:
            raise ValueError(f"it cannot be read from {rest!r} on. {HOW}")
        tokens.append(token)
        rest = rest[size:].lstrip()
    try:
        return ast.parse(" ".join(tokens).strip(), mode="eval").body, values
    except SyntaxError:
        raise ValueError(f"it cannot be read. {HOW}") from None
