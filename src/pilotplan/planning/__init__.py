"""Designs, targets and the search for a size. Nothing here imports pandas, so `plan` starts quickly."""
