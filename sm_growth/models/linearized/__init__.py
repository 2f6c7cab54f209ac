"""Tagging methods that turn growth into a linear regression."""
