"""Data become contrasts, intervals and variances."""
