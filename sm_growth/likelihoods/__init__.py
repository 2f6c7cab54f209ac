"""How probable the data are under a curve. Nothing here knows how the optimum is found."""
