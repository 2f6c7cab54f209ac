"""Covariances, intervals, resampling and diagnostics, for any model."""
