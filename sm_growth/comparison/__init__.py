"""Ranking and testing of finished fits."""
