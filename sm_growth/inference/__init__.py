"""The fit as a value: its covariances, profiles, bootstrap and tests."""
