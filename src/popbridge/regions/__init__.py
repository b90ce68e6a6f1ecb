"""Regions: a nation split into districts, migration between censuses, and linked regions."""
