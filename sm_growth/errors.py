"""Error models, to pass as ``errors=`` to any nonlinear model."""

from .likelihoods.error_models import (
    ConstantCV,
    Grotag,
    LinearCV,
    Lognormal,
    Normal,
    Power,
    Student,
)

__all__ = ["ConstantCV", "Grotag", "LinearCV", "Lognormal", "Normal", "Power", "Student"]
