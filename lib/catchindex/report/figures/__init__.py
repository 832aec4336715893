"""Each function draws one figure from data frames."""
