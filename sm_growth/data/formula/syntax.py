"""Formulas that would not mean what they seem to: R's syntax, and arithmetic outside I()."""

import ast
import re
from collections.abc import Callable

import numpy as np

_RANDOM_EFFECTS = (
    "In R that asks for a random effect or for groups. Here, random effects are given with groups= "
    "and re_params=, and a value for each group with param_formulas={'Linf': 'C(lake)'}. For "
    "'or', write I((a > 1) | (b > 1))."
)
_POWER = "Write a power as I(x ** 2), and interactions up to second order as (a + b) ** 2."
_TEXT = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\"""")
_R_SYMBOLS = {
    r"\|\|": _RANDOM_EFFECTS,
    r"&&": "For 'and', write I((a > 1) & (b > 1)).",
    r"%in%": "Write x.isin([1, 2]) to test for values, and a / b to nest b in a.",
    r"!(?!=)": "For 'not', write I(~x).",
    r"\$": "Write the column's name alone.",
    r"`": 'Write a name with spaces or symbols as Q("Total length").',
    r"\bas\.(?:factor|character)\b": "Write C(x) for groups.",
    r"\bas\.(?:numeric|integer)\b": "Write x.astype(float).",
    r"\bis\.na\b": "Write x.isna().",
    r"(?<![^\s~+(])\.(?![^\s+)-])": "Name each column.",
}
#: What to write for a name of R's, if the caller has not defined it.
R_NAMES = {
    **dict.fromkeys(["factor", "ordered"], "C(x)"),
    **{name: f"np.{name}(x)" for name in ("log", "log2", "log10", "exp", "sqrt", "sin", "cos")},
    **{name: f"x.{name}()" for name in ("mean", "median")},
    **dict.fromkeys(["s", "ns"], "cr(x, df=4)"),
    "sd": "x.std()",
    "relevel": "C(x, Treatment('reference'))",
    "poly": "x + I(x ** 2)",
    "ifelse": "np.where(test, yes, no)",
    "interaction": "C(a):C(b)",
    "cut": "pd.cut(x, edges)",
    "c": "a list such as [1, 2]",
    "TRUE": "True",
    "FALSE": "False",
}


def _outline(formula: str) -> str:
    """The formula with each call as one word, so that only its own operators are left."""
    words: dict[str, str] = {}

    def word(match: re.Match[str]) -> str:
        return words.setdefault(match[0].replace(" ", ""), f"_{len(words)}_")

    def bracket(match: re.Match[str]) -> str:
        # Brackets that only group are set aside, so that the next ones out can be matched.
        return word(match) if match[1] or match[2][0] != "(" else f"\0{match[2][1:-1]}\1"

    text = _TEXT.sub(word, formula)
    replaced = 1
    while replaced:
        text, replaced = re.subn(r"([\w.]+\s*)?([(\[{][^()\[\]{}]*[)\]}])", bracket, text)
    return text.replace("\0", "(").replace("\1", ")")


def check_syntax(formula: str) -> None:
    """Refuse R's symbols, and operators that patsy would drop or pass on to Python."""

    def refuse(symbol: str, remedy: str) -> None:
        raise ValueError(f"Cannot read the formula {formula!r}, because of {symbol!r}. {remedy}")

    for pattern, remedy in _R_SYMBOLS.items():
        if match := re.search(pattern, _TEXT.sub("_", formula)):
            refuse(match[0], remedy)
    outline = _outline(formula)
    if "|" in outline:
        refuse("|", _RANDOM_EFFECTS)
    if "^" in outline:
        refuse("^", _POWER)
    if re.search(r"(?:\w|\(\s*[\w.]+\s*\))\s*\*\*", outline):
        refuse("**", f"Outside I() it crosses a term with itself, which changes nothing. {_POWER}")
    if match := re.search(r"(?<![\w.])([\w.]+)\s*([*:])\s*\1(?![\w.])", outline):
        refuse(match[2], f"Crossing a term with itself changes nothing. {_POWER}")
    for side in outline.split("~"):
        terms = re.findall(r"[\w.]+", side)
        removed = re.findall(r"-\s*([^\W\d][\w.]*)", side)
        if any(terms.count(term) == 1 for term in removed):
            refuse("-", "Outside I() it removes a term. To subtract, write I(a - b).")


def has_operators(formula: str) -> bool:
    """Whether any stand outside the calls, where they are patsy's and do no arithmetic."""
    return bool(set(_outline(formula)) & set("+-*/:"))


def check_operators(code: str, value_of: Callable[[ast.expr], object]) -> None:
    """Refuse the operators of logic on numbers, where Python would work on their bits."""
    if not set(code) & set("^|&~"):
        return

    def is_number(node: ast.expr, flags_pass: bool = False) -> bool:
        values = np.asarray(value_of(node))
        if values.dtype.kind not in "iuf":
            return False
        return not (flags_pass and values.ndim and np.isin(values, (0, 1)).all())

    for node in ast.walk(ast.parse(code.strip(), mode="eval")):
        match node:
            case ast.BinOp(a, ast.BitXor(), b) if is_number(a) or is_number(b):
                problem = f"'^' is not a power in Python. {_POWER}"
            case ast.BinOp(a, ast.BitOr(), b) if is_number(a, True) or is_number(b, True):
                problem = f"'|' stands beside a number. {_RANDOM_EFFECTS}"
            case ast.BinOp(a, ast.BitAnd(), b) if is_number(a, True) or is_number(b, True):
                problem = "'&' stands beside a number. For 'and', write I((a > 1) & (b > 1))."
            case ast.UnaryOp(ast.Invert(), a) if is_number(a):
                problem = "'~' means 'not' only for True and False. For numbers, write x == 0."
            case _:
                continue
        raise ValueError(f"In {code!r}, {problem}")
