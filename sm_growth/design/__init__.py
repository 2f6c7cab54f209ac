"""Design matrices, the parameter vector, Jacobians and block matrices."""
