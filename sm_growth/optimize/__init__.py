"""The global search and the batched solver, for any curve and any likelihood."""
