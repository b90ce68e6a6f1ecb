"""The released name of `popbridge.tables`."""

from popbridge.tables import *  # noqa: F403
from popbridge.tables import __all__ as __all__
