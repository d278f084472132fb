"""Results become text, pages and plots."""
