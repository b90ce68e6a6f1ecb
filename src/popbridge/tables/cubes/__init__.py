"""The formats of statistical databases, each read into the rows of a long table."""
