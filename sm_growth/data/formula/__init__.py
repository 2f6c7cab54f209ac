"""Formulas: reading them, evaluating them, and giving them the same meaning on new rows."""
