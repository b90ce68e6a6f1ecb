"""Total populations carried forward by trends, by shares of a parent area, or by crude rates."""
