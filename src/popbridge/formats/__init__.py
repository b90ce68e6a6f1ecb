"""The registry, `read`, `write`, and one module or package for each projection format."""
