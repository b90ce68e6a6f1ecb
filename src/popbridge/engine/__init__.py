"""From assumptions to results and indicators."""
