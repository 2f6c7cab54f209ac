"""Models fitted to the lengths themselves."""
