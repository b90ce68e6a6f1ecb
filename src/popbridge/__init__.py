"""Read, write, convert, project and aggregate population projection files."""
