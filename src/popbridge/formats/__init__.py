"""Readers and writers, and the layer that they share."""
