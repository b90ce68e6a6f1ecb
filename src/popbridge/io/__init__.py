"""Bytes to cells and back: files, archives, text, numbers, JSON, CSV and workbooks."""
