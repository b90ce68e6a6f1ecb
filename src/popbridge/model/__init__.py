"""The typed model of a projection. It knows no file format."""
