"""Random effects: groups that each have a curve of their own."""
