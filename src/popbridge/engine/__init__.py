"""From assumptions to dense schedules, through the yearly step, to results."""
