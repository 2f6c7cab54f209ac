"""Error models, to pass as ``errors=`` to any nonlinear model."""

from typing import Any

from .likelihood.error_models import (
    ConstantCV,
    ErrorModel,
    LinearCV,
    Lognormal,
    Normal,
    Power,
    Student,
)
from .likelihood.grotag import Grotag

__all__ = ["ConstantCV", "Grotag", "LinearCV", "Lognormal", "Normal", "Power", "Student"]


ERROR_MODELS: dict[str, type[ErrorModel]] = {
    model.name: model for model in (Normal, Lognormal, ConstantCV, LinearCV, Power, Student, Grotag)
}


def error_model(errors: Any) -> ErrorModel:
    """The error model that a user names or passes."""
    if isinstance(errors, ErrorModel):
        return errors
    if isinstance(errors, str) and errors.lower() in ERROR_MODELS:
        return ERROR_MODELS[errors.lower()]()
    raise ValueError(
        f"Unknown errors {errors!r}. Choose from {', '.join(map(repr, ERROR_MODELS))}, "
        "or pass an object such as smg.errors.Student(df=6)."
    )
