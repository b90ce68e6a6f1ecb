"""From observations to demographic tables: populations, fertility, life tables and migrants."""
