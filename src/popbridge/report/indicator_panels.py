"""The numbers and the words of an indicator chart, before anything is drawn."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve, frozen

from popbridge.analysis.indicators import Indicator, find_indicator, indicators
from popbridge.errors import PopbridgeError
from popbridge.export.counting_days import date_notes, sentence
from popbridge.export.quantiles import quantiles_of
from popbridge.export.rows import has_stored_rates, stand_in_notes, stored_figures
from popbridge.export.wording import WITHOUT_EXTRA_DEATHS, has_extra_deaths, lower_first
from popbridge.model import Array
from popbridge.model.dates import day_in_words
from popbridge.model.phrases import counted, listed
from popbridge.model.results import STORED_COUNTS, STORED_RATES
from popbridge.report.labelled_projections import Subject


@frozen
class Curve:
    """`years` are all that the projection has in the span; `values` leaves out those with no value."""

    label: str
    # Keeps a curve's colour the same from panel to panel.
    style: int
    years: tuple[int, ...]
    values: dict[int, float]


@frozen
class Panel:
    title: str
    unit: str
    decimals: int
    curves: tuple[Curve, ...]
    footnotes: tuple[str, ...]
    # Shaded in the years of the first curve, the widest first: [band, lower or upper, year].
    bands: Array | None = None

    @property
    def is_empty(self) -> bool:
        return not any(curve.values for curve in self.curves)


@frozen
class Selection:
    """Whose figures to show, and for which years."""

    sex: str | None = None
    region: str | None = None
    since: int | None = None
    until: int | None = None
    every: int = 1

    def years_of(self, subject: Subject, start: int) -> tuple[int, ...]:
        until = subject.results.years[-1] if self.until is None else self.until
        wanted = range(start, until + 1, self.every)
        return tuple(year for year in subject.results.years if year in wanted)


EVERYONE = Selection()


def date_footnotes(subjects: Sequence[Subject]) -> list[str]:
    return list(map(sentence, date_notes((one.label, day_in_words(one.projection)) for one in subjects)))


def stand_in_footnotes(
    subjects: Sequence[Subject], names: Sequence[str] | None, sex: str | None = None
) -> list[str]:
    """Whose rates are stored ones, and do not follow from the assumptions."""
    whose: dict[str, list[str]] = {}
    for one in subjects:
        if has_stored_rates(one.projection) and stand_in_notes(
            one.projection, indicators(one.projection, names, sex=sex), sex
        ):
            whose.setdefault(stored_figures(one.projection), []).append(one.label)
    return [
        f"Some rates{'' if len(subjects) == 1 else f' of {counted(labels)}'} are {words}."
        for words, labels in whose.items()
    ]


def panels_of(subjects: Sequence[Subject], names: Sequence[str], chosen: Selection = EVERYONE) -> list[Panel]:
    """A panel an indicator, with a curve a projection. One projection's indicators share panels by unit."""
    found = [find_indicator(name) for name in dict.fromkeys(names)]
    if not found:
        raise PopbridgeError("give at least one indicator", code="missing-argument")
    groups: dict[str, list[Indicator]] = {}
    for indicator in found:
        groups.setdefault(_unit(indicator, subjects) if len(subjects) == 1 else indicator.name, []).append(
            indicator
        )
    panels = []
    for group in groups.values():
        curves = [_curve(subjects, index, one, chosen) for one in group for index in range(len(subjects))]
        if len(subjects) == 1:
            curves = [
                evolve(curve, label=one.label, style=found.index(one))
                for curve, one in zip(curves, group, strict=True)
            ]
        title = listed([group[0].label, *(lower_first(one.label) for one in group[1:])])
        footnotes = _footnotes(subjects, group, curves, chosen.sex)
        panels.append(Panel(title, _unit(group[0], subjects), group[0].decimals, tuple(curves), footnotes))
    return panels


def banded(panel: Panel, widths: Sequence[float]) -> Panel:
    """The curves' median, and bands of their middle `widths` percent, where all have a value."""
    ends = [0.5 + side * width / 200 for width in widths for side in (-1, 1)]
    years = tuple(sorted(set.intersection(*(set(curve.years) for curve in panel.curves))))
    figures = ({year: curve.values.get(year, np.nan) for year in years} for curve in panel.curves)
    _, table = quantiles_of(figures, [0.5, *ends])
    median = {year: value for year, value in zip(years, table[0].tolist(), strict=True) if np.isfinite(value)}
    return evolve(
        panel,
        curves=(Curve("Median", 0, years, median),),
        bands=table[1:].reshape(len(widths), 2, len(years)),
    )


def _has_mixed_steps(subjects: Sequence[Subject]) -> bool:
    return len({subject.projection.step for subject in subjects}) > 1


def _unit(indicator: Indicator, subjects: Sequence[Subject]) -> str:
    if indicator.name not in STORED_COUNTS:
        return indicator.unit
    five_year = all(subject.projection.step == 5 for subject in subjects)
    return f"{indicator.unit} {'in five years' if five_year else 'a year'}"


def _curve(subjects: Sequence[Subject], index: int, indicator: Indicator, chosen: Selection) -> Curve:
    subject = subjects[index]
    with subject.named_in_faults():
        table = indicators(subject.projection, [indicator.name], sex=chosen.sex, region=chosen.region)
    start = min(other.results.years[0] for other in subjects) if chosen.since is None else chosen.since
    years, known = chosen.years_of(subject, start), table[indicator.name]
    # Five years' births cannot stand beside one year's.
    divisor = subject.projection.step if indicator.name in STORED_COUNTS and _has_mixed_steps(subjects) else 1
    return Curve(
        subject.label, index, years, {year: known[year] / divisor for year in years if year in known}
    )


def _footnotes(
    subjects: Sequence[Subject], group: Sequence[Indicator], curves: Sequence[Curve], sex: str | None
) -> tuple[str, ...]:
    notes = []
    partial = [one.label for one in group if one.name in WITHOUT_EXTRA_DEATHS]
    if partial and (
        affected := [subject.label for subject in subjects if has_extra_deaths(subject.projection)]
    ):
        where = "" if len(affected) == len(subjects) else f" in {counted(affected)}"
        rates = listed([partial[0], *map(lower_first, partial[1:])])
        notes.append(f"{rates}{where}: AIDS and other extra deaths are left out.")
    if group[0].unit == "persons" and group[0].name not in STORED_COUNTS:
        notes += date_footnotes(subjects)
    if stored := [one.name for one in group if one.name in STORED_RATES]:
        notes += stand_in_footnotes(subjects, stored, sex)
    five_year = [subject.label for subject in subjects if subject.projection.step == 5]
    if five_year and group[0].name in STORED_COUNTS:
        period = "the five years that end in the year shown"
        notes.append(
            f"{group[0].label} in {counted(five_year)}: the yearly mean of {period}."
            if _has_mixed_steps(subjects)
            else f"Births, deaths and migration are for {period}."
        )
    if absent := [curve.label for curve in curves if not curve.values]:
        what = "figures" if len(subjects) == 1 else lower_first(group[0].label)
        notes.append(f"No {what} for {counted(absent)}.")
    return tuple(notes)
