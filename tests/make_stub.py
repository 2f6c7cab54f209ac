"""Write sm_growth/__init__.pyi, from which editors read the keywords: python -m tests.make_stub"""

import inspect
import textwrap
from pathlib import Path

import sm_growth as smg

STUB = Path(smg.__file__).with_suffix(".pyi")
HEAD = """\
# Written by `python -m tests.make_stub`, from the signatures that the models have at run time.
# mypy: disable-error-code="override, misc, assignment"
from typing import Any, Literal

import pandas as pd
from typing_extensions import Self
"""
#: statsmodels' wrapper puts labels on these.
LABELLED = ["params", "bse", "tvalues", "pvalues", "fittedvalues", "resid", "resid_pearson"]


def method(model, name):
    """A declaration that is wrapped between its parameters."""
    function = inspect.getattr_static(model, name)
    parameters = list(
        inspect.signature(getattr(function, "__func__", function)).parameters.values()
    )
    words = [parameters[0].name]
    for p in parameters[1:]:
        if p.kind is p.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        kind = inspect.formatannotation(p.annotation).removeprefix("'").removesuffix("'").strip('"')
        stars = "**" if p.kind is p.VAR_KEYWORD else ""
        words.append(
            f"{stars}{p.name}: {kind}" + ("" if p.default is p.empty else f" = {p.default!r}")
        )
    returned = {"__init__": "None", "from_formula": "Self"}.get(
        name
    ) or f"_{results_of(model).__name__}"
    text = (
        f"def {name}("
        + ", ".join(word.replace(" ", "~") for word in words)
        + f")~->~{returned}:~..."
    )
    lines = textwrap.wrap(
        text,
        100,
        initial_indent=" " * 4,
        subsequent_indent=" " * 8,
        break_long_words=False,
        break_on_hyphens=False,
    )
    decorator = ["    @classmethod"] if name == "from_formula" else []
    return [*decorator, *(line.replace("~", " ") for line in lines)]


def results_of(model):
    return getattr(model, "_results_class", None) or model._families[""].results


def stub():
    imports, classes, shared, declared = {}, [], {}, set()

    def real(value):
        path = value.__module__.removeprefix("sm_growth")
        imports[f"from {path} import {value.__name__} as _Real{value.__name__}"] = None
        return f"_Real{value.__name__}"

    for name in sorted(smg.__all__, key=lambda name: not name.endswith("GrowthModel")):
        value = getattr(smg, name)
        if inspect.ismodule(value):
            imports[f"from . import {name} as {name}"] = None
        elif name == "load":
            classes.append("def load(fname: Any) -> Any: ...")
        elif not hasattr(value, "from_formula"):
            imports[
                f"from {value.__module__.removeprefix('sm_growth')} import {name} as {name}"
            ] = None
        else:
            results = results_of(value)
            if results not in declared:
                declared.add(results)
                classes += results_class(results, real(results))
            parent = next(
                base.__name__
                for base in value.__mro__
                if base.__name__ in smg.__all__ and base.__name__.endswith("GrowthModel")
            )
            own = (
                ["fit"] if parent == name or results is not results_of(getattr(smg, parent)) else []
            )
            body = tuple(
                line for each in ["__init__", "from_formula", *own] for line in method(value, each)
            )
            if parent == name:
                classes += [f"class {name}({real(value)}):", *body]
                continue
            if body not in shared:  # models with the same keywords share one declaration
                shared[body] = f"_Like{name}"
                classes += [f"class _Like{name}({parent}):", *body]
            classes.append(f"class {name}({shared[body]}, {real(value)}): ...")
    return "\n".join(
        [
            HEAD,
            *sorted(imports),
            "",
            "__version__: str",
            f"__all__ = {smg.__all__}",
            "",
            *classes,
            "",
        ]
    )


def results_class(results, base):
    return [
        f"class _{results.__name__}({base}):",
        *(f"    {name}: pd.Series" for name in LABELLED),
        "    def conf_int(self, alpha: float = 0.05, method: str = 'wald') -> pd.DataFrame: ...",
        "    def cov_params(self, *args: Any, **kwargs: Any) -> Any: ...",
        "    def __getattr__(self, name: str) -> Any: ...  # what only some options add",
    ]


if __name__ == "__main__":
    STUB.write_text(stub())
