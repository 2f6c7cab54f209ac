"""Growth models for fish and other animals, in the style of statsmodels."""

from typing import Any as _Any

from . import datasets, errors, tagging
from .base import state as _state
from .comparison.groups import compare_groups
from .comparison.models import compare
from .comparison.nested import bootstrap_lr_test
from .curves.parameter import Parameter
from .curves.public import Curve, TaggingCurve
from .exceptions import IdentificationWarning
from .files.table import read_table
from .inputs.ages import decimal_age
from .linearized.methods import GullandHolt, Munro, SorianoPauly
from .linearized.model import LinearizedGrowthModel
from .linearized.monthly import MonthlyK
from .nonlinear.laslett import Laslett
from .nonlinear.length_at_age import (
    DoubleVonBertalanffy,
    Gompertz,
    Lester,
    Logistic,
    Maunder,
    PaulyCessation,
    Porch,
    Richards,
    Schnute,
    Somers,
    VonBertalanffy,
    VonBertalanffyLogK,
)
from .nonlinear.model import GrowthModel
from .nonlinear.results import GrowthResults as _GrowthResults
from .nonlinear.tagging import Appeldoorn, Baker, Fabens, Francis, SeasonalK, Wang

__version__ = "0.2.0"

__all__ = [
    "Appeldoorn",
    "Baker",
    "Curve",
    "DoubleVonBertalanffy",
    "Fabens",
    "Francis",
    "Gompertz",
    "GrowthModel",
    "GullandHolt",
    "IdentificationWarning",
    "Laslett",
    "Lester",
    "LinearizedGrowthModel",
    "Logistic",
    "Maunder",
    "MonthlyK",
    "Munro",
    "Parameter",
    "PaulyCessation",
    "Porch",
    "Richards",
    "Schnute",
    "SeasonalK",
    "Somers",
    "SorianoPauly",
    "TaggingCurve",
    "VonBertalanffy",
    "VonBertalanffyLogK",
    "Wang",
    "bootstrap_lr_test",
    "compare",
    "compare_groups",
    "datasets",
    "decimal_age",
    "errors",
    "load",
    "read_table",
    "tagging",
]


def load(fname: _Any) -> _Any:
    """Open a fit written by ``results.save``.

    Like any pickle, the file must come from someone you trust.
    """
    return _GrowthResults.load(fname)


def _restore(state: dict[str, _Any]) -> _Any:
    # Every saved fit names this function, so it can never move or be renamed.
    return _state.restore(state)
