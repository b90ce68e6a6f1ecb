"""A population small enough to follow by hand: 1,000 at each age, and 1% dying a year."""

import attrs
import numpy as np

import popbridge as pb
from popbridge.model import Fertility, Mortality, Population, Projection, SexAgeSeries


def level(people=1000.0, **changes):
    fields = {
        "first_year": 2000,
        "final_year": 2002,
        "title": f"{people} at each age",
        "population": Population(*np.full((2, 81), people)),
        "fertility": Fertility(3.5, [1] * 7, 100),
        "mortality": Mortality(survival=SexAgeSeries(*np.full((2, 82), 0.99))),
    }
    return Projection(**fields | changes)


def extra_at(age, deaths):
    return SexAgeSeries(*deaths * np.tile(np.arange(81) == age, (2, 1)))


def figure(projection, name):
    return pb.indicators(projection, name)[name][2001]


def with_results(projection, **changes):
    return attrs.evolve(projection, results=attrs.evolve(pb.run(projection).results, **changes))


# 35 ages, each with a rate of 0.1 and a mean of 995 women.
BIRTHS = 35 * 0.1 * 995


def alike(by_age):
    """The same for both sexes."""
    return SexAgeSeries(by_age, by_age)


def said(notes, code):
    return [note.message for note in notes if note.code == code]


def by_year(projection, name, **only):
    return list(pb.indicators(projection, name, **only)[name].values())


HALVING_AT_FIRST = pb.Mortality(survival=alike({2000: [1] + [0.5] * 81, 2001: [0.9] * 82}))
YOUNGEST = alike([310] + [0] * 16)


def in_five_year_steps(**changes):
    fields = {
        "method": "five-year",
        "final_year": 2015,
        "population": pb.Population(*np.full((2, 17), 1000)),
        "mortality": pb.Mortality(survival=alike([0.9] * 18)),
    }
    return level(**fields | changes)
