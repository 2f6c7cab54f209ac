"""Finished fits as tables of text."""
