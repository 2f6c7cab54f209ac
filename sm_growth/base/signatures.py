"""Each model's real keywords, for ``help`` and for editors.

The constructors pass keywords on to each other, which hides them. So each model lists its own, and
``tests/make_stub.py`` writes the same into ``__init__.pyi`` for tools that do not run the code.
"""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from inspect import Parameter
from typing import Any


def keyword(name: str, default: object = None, annotation: str = "Any") -> Parameter:
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def keywords_of(function: Callable[..., object]) -> dict[str, Parameter]:
    """Its parameters that have a default, apart from ``exog``."""
    return {
        name: keyword(name, p.default, inspect.formatannotation(p.annotation).strip("'"))
        for name, p in inspect.signature(function).parameters.items()
        if p.default is not p.empty and name != "exog"
    }


def _signed(function: Callable[..., Any], keywords: Mapping[str, Parameter]) -> Any:
    """The same function, with these in the place of its own keywords."""

    @wraps(function)
    def signed(*args: Any, **given: Any) -> Any:
        return function(*args, **given)

    own = inspect.signature(function)
    first = {name: p for name, p in own.parameters.items() if p.kind is p.POSITIONAL_OR_KEYWORD}
    rest = [parameter for name, parameter in keywords.items() if name not in first]
    vars(signed)["__signature__"] = own.replace(parameters=[*first.values(), *rest])
    return signed


def declare_keywords(model: Any) -> None:
    keywords = model._keywords()  # noqa: SLF001 (each family's hook for this module)
    model.__init__ = _signed(model.__init__, keywords)
    model.from_formula = classmethod(_signed(model.from_formula.__func__, keywords))
