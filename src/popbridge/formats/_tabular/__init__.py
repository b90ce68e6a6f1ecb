"""A projection as named settings and tables of numbers, and back. The tabular formats share this."""
