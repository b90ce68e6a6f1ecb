"""Plain array maths: age splitting, life tables and model schedules."""
