"""A fit becomes a design, and the design a textbook and a safeguarded plan."""
