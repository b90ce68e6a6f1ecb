"""Projections whose charts can be worked out by hand."""

import numpy as np
from attrs import evolve

import popbridge
from popbridge.model import Projection, Results
from support import FIXTURES

EXAMPLE = FIXTURES / "example.pjn.json"
AWKWARD = "_$x^$ </script><script>alert(1)</script> & <img src=x>"


def example(**changes):
    return evolve(popbridge.read(EXAMPLE), **changes)


def results_only(years=(2000, 2001, 2002), ages=81, *, population=None, indicators=None, **description):
    """In each age group, 100 males and 200 females in the first year, twice that in the second, and so on."""
    if population is None:
        population = (
            np.arange(1, len(years) + 1)[:, None, None] * np.array([[100.0], [200.0]]) * np.ones(ages)
        )
    results = Results(years=years, population=population, indicators=indicators or {})
    return Projection(first_year=years[0], final_year=years[-1], results=results, **description)


def words_of(figure):
    """The heading, the subtitle and the footnotes, unwrapped."""
    return " ".join(text.get_text().replace("\n", " ") for text in figure.texts)


def legend_of(figure):
    return [text.get_text() for legend in figure.legends for text in legend.get_texts()]
