"""Names that have moved to other modules of this package."""

from popbridge.changes.final_year import with_final_year
from popbridge.changes.mortality import implied_life_expectancies
from popbridge.changes.operations import span_text

__all__ = ["implied_life_expectancies", "span_text", "with_final_year"]
