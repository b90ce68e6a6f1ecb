"""What a projection shows: its indicators, and how it differs from a re-run or from another."""
