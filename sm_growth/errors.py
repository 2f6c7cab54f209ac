"""Error models, to pass as ``errors=`` to any nonlinear model."""

from .likelihoods.error_models import ConstantCV, Grotag, Lognormal, Normal, Power, Student

__all__ = ["ConstantCV", "Grotag", "Lognormal", "Normal", "Power", "Student"]
