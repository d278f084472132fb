"""Margins of error, the noncentral t, and intervals for d and for a variance."""
