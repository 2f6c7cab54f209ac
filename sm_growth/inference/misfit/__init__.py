"""Whether a model describes its data, as its quantile residuals tell (Dunn and Smyth 1996)."""
