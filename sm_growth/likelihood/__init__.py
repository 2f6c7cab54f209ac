"""What a likelihood and its predictive distribution supply, and those of independent rows."""
