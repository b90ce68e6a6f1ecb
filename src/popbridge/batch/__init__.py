"""Work on many files: finding them, sharing them out among processes, and converting them."""
