"""The two blocks that a new file has if its series start in the year after the first, its calc year.

`<CalcStateData MV3>` is the first year's state, from which Spectrum computes. Its rows are those of a real
file with no HIV. The other block is popbridge's own, and has the first year's value of every series.
"""

from collections.abc import Iterator

import numpy as np

from popbridge.demography.splitting import group_by_five
from popbridge.formats.spectrum.layouts import FIRST_YEAR_ROWS, LAYOUTS, OPEN_AGE, STATE_HEADINGS
from popbridge.model import Array

Row = tuple[object, ...]
_SEXES = ("Males", "Females")
_WITH_TOTAL = ("Male+Female", *_SEXES)
_ADULT = 15
_HIV_STATES = 9
_GROUPS_WITH_TOTAL = OPEN_AGE // 5 + 2
# Each of these is a heading in the block, over zeros.
_DEATHS_AND_INFECTIONS = ("AIDS deaths", "AIDS deaths with ART", "AIDS deaths without ART", "New infections")
_TREATMENT = ("Newly need ART", "Unmet need for ART", "Need ART", "On ART")
_CHILDREN = (
    *("HIV population under 1", "Children 1-4 need Cotrim", "Children 1-4 need ART"),
    *("HIV population for 15-17", "Children under 2 need ART"),
)
_MOTHERS = (
    *("On PMTCT", "Need PMTCT", "MTCT rate at 6 weeks", "New infant infections", "HIV pregnant women"),
    "HIV pregnant women with CD4 less than 350",
)


def empty_blocks() -> Iterator[Row]:
    yield from ((LAYOUTS["calc_state"][0].tag,), ("<End>",))
    yield (LAYOUTS["first_year_values"][0].tag,)
    yield from (("", "The first year's value of each series. Only popbridge reads these."), ("", "<Value>"))
    for name, rows in FIRST_YEAR_ROWS.items():
        yield from (("", "" if index else name, "", 0) for index in range(len(rows)))
    yield ("<End>",)


def state_rows(tables: dict[str, Array]) -> Iterator[Row]:
    """All but the `<End>`, from tables of [row, year]."""
    people, deaths, survival = (
        tables[name][:, 0].reshape(2, -1) for name in ("population", "deaths", "survival")
    )
    boys = tables["sex_ratio_at_birth"][0, 0]
    births = np.zeros((2, _GROUPS_WITH_TOTAL))
    births[:, 0] = tables["births"][0, 0] * np.array([boys, 100]) / (100 + boys)
    yield from ((LAYOUTS["calc_state"][0].tag,), (), ("", "<Value>"))
    for heading, ages in zip(STATE_HEADINGS, (range(_ADULT), range(_ADULT, OPEN_AGE + 1)), strict=True):
        yield from _people(heading, ages, people)
    for heading in ("Count Dist", "Percent Dist"):
        yield from _section(heading, [f"Age: {age}" for age in range(_ADULT)], np.zeros((_ADULT, 8)))
    yield from _with_total("Births", births)
    yield from _with_total("Deaths", np.column_stack((deaths.sum(axis=1), group_by_five(deaths))))
    for name in _DEATHS_AND_INFECTIONS:
        yield from _with_total(f"{name} by age group", 0 * births)
    yield ("", "Adult deaths", "", float(deaths[:, _ADULT:50].sum()))
    for name in _TREATMENT:
        yield from _with_total(f"{name} by age group", 0 * births)
    nobody = np.zeros((2, 1))
    for heading in _CHILDREN:
        yield from _with_total(heading, nobody)
    yield from _section("ART two years ago by sex", list(_SEXES), nobody)
    for name in ("need cotrim", "on cotrim", "need ART", "on ART"):
        yield from _with_total(f"Number children {name} (calculated)", nobody)
    yield from (("", f"Child treatment input: {name}", "", 0) for name in ("Cotrim", "ART"))
    yield ()
    yield from _section("Deaths by single age", list(_SEXES), deaths)
    yield from _section("AIDS Deaths by single age", list(_SEXES), 0 * deaths)
    yield from (("", heading, "", 0) for heading in _MOTHERS)
    yield from _section("Survival rates", list(_SEXES), survival[:, :5])[:-1]


def _people(heading: str, ages: range, people: Array) -> Iterator[Row]:
    """Each age has a square of HIV states: first everyone, then those without HIV."""
    zeros = [0] * _HIV_STATES
    for sex, label in enumerate(_SEXES):
        yield ("", "" if sex else heading, label)
        for age in ages:
            count = float(people[sex, age])
            yield ("", "", f"Age: {age}", count, count, *zeros[2:])
            yield ("", "", "", 0, count, *zeros[2:])
            yield from [("", "", "", *zeros)] * (_HIV_STATES - 2)
    yield ()


def _with_total(heading: str, by_sex: Array) -> list[Row]:
    return _section(heading, list(_WITH_TOTAL), np.vstack((by_sex.sum(axis=0), by_sex)))


def _section(heading: str, labels: list[str], values: Array) -> list[Row]:
    rows = enumerate(zip(labels, values.tolist(), strict=True))
    return [*(("", "" if index else heading, label, *numbers) for index, (label, numbers) in rows), ()]
