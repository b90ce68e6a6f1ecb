"""Summing projections."""
