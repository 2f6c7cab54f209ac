"""What the nonlinear and the linearised models and results share."""
