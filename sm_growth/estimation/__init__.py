"""Error models, the parameter layout and the batched solver, for any curve."""
