"""Limits on input, far above real use, so that a broken or hostile file is refused quickly."""

MEGABYTE = 1_000_000

MAX_FILE_BYTES = 100 * MEGABYTE
MAX_MEMBER_BYTES = 100 * MEGABYTE
MAX_UNPACKED_BYTES = 250 * MEGABYTE
MAX_MEMBERS = 10_000
MAX_CELLS = 2_000_000
MAX_NESTING = 20
