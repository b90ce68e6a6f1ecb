"""Limits on input, far above real use, so that a broken or hostile file is refused quickly."""

import csv

MEGABYTE = 1_000_000
# The code of the fault for a table that is too large to hold whole.
TOO_LARGE = "table-too-large"

MAX_FILE_BYTES = 100 * MEGABYTE
MAX_MEMBER_BYTES = 100 * MEGABYTE
MAX_UNPACKED_BYTES = 250 * MEGABYTE
# A long table is never held whole: these are for reading through it.
MAX_STREAM_BYTES = 8_000 * MEGABYTE
# Real tables pack 5 to 40 times; deflate can reach 1,000.
MAX_PACKING = 200
MAX_CUBE_VALUES = 10_000_000
MAX_MEMBERS = 10_000
MAX_CELLS = 2_000_000
# Twenty bytes a cell.
MAX_TEXT_BYTES = 40 * MEGABYTE
MAX_ROWS = 400_000
# A long text table of which every area is wanted: 4,900 areas by sex and single age.
MAX_AREA_ROWS, MAX_AREA_CELLS, MAX_AREA_BYTES = 1_000_000, 8_000_000, 160 * MEGABYTE
MAX_COLUMNS = 16_384
MAX_NESTING = 20
MAX_TABLE_AGE = 150
MAX_HEADER_ROWS = 50
MAX_LINE_BYTES = 2 * MEGABYTE

# Python refuses a CSV cell of over 131,072 characters, and has only this one setting for all its readers.
csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))
