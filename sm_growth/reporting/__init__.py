"""Summary tables, and text that stays text in every output format."""
