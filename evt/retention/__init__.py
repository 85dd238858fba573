"""The choice of a retention for an account of one line or several: metrics, constraints, the search and its finish."""
