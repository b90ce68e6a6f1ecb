"""Estimation methods that feed a projection."""
