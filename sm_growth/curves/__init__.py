"""The mathematics of growth: pure numpy, with no knowledge of tables or models."""
