"""The formats of statistical databases. They name their dimensions, so they give observations directly."""
