"""Choosing figures, and tables of them for other programs."""
