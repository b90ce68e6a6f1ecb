"""New and edited projections, from users' arguments and tables."""
