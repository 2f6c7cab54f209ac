"""The numbers that a fit works on: rows, designs, coefficients, and which touch which."""
