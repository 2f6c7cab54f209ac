"""Formulas, dates, validation and the row mask: from what users pass to clean arrays."""
