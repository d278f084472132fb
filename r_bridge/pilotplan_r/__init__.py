"""Cross-checks of pilotplan's results in R."""
