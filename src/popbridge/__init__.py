"""Read, write, convert, project and aggregate population projection files."""

from popbridge.aggregate import aggregate, aggregate_groups, scale_to_control
from popbridge.engine.indicators import indicators
from popbridge.engine.running import run, run_many
from popbridge.errors import Note, PopbridgeError
from popbridge.formats.reading import read
from popbridge.formats.writing import write
from popbridge.model import *  # noqa: F403
