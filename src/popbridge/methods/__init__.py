"""MORTPAK's procedures, and projections from minimal information."""
