"""Fertility, mortality and migrants that are taken from another projection."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, cast

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from popbridge.changes.effect_size import fresh_results
from popbridge.changes.extra_deaths import extra_deaths_as_rates
from popbridge.changes.migrant_ages import in_method, in_years_of_step
from popbridge.changes.migration import net_migration_in_force
from popbridge.changes.mortality import implied_life_expectancies
from popbridge.changes.open_age import with_open_age
from popbridge.changes.series_operations import rows_of, step_ends
from popbridge.demography.splitting import close_at, split_evenly
from popbridge.engine.cohort import arrivals, as_assumed, project
from popbridge.engine.fertility import pattern_shares
from popbridge.engine.mortality import survival_ratios
from popbridge.engine.schedules import schedules_of
from popbridge.errors import Note, Place, PopbridgeError, about, detail, in_file, warning
from popbridge.formats import registry
from popbridge.formats.reading import open_source, read_source
from popbridge.io.limits import MAX_FILE_BYTES
from popbridge.io.source import ReadOptions, Source
from popbridge.io.spreadsheet import sheet_names
from popbridge.model import SEXES, AgeSeries, Array, Migration, Projection, Series, SexAgeSeries
from popbridge.model.ages import age_width
from popbridge.model.dates import day_in_words, year_gone
from popbridge.model.phrases import span_text
from popbridge.tables import TableSource, table_name

# Other people's tables come in these formats too. The mark is in every projection's, and in no table.
_OWN_MARKS = {"json": b"popbridge-projection", "sdmx": b"popbridge", "sdmx-csv": b"popbridge"}
# Two estimates of one area's people, such as a census and the UN's, are closer than this factor.
_SAME_AREA = 1.25
_HIV_LEFT_OUT = "hiv-deaths-left-out"
# For each assumption: its level's name, its decimals, and the least jump that gets a warning.
_LEVELS = {
    "fertility": ("the TFR", 2, 0.02),
    "mortality": ("life expectancy", 1, 0.2),
    "migration": ("net migration", 0, 1),
}


def projection_in(given: TableSource | Projection, options: ReadOptions) -> tuple[Projection, Place] | None:
    """None for a table. Content decides, but a path with selectors after `#` is always a table."""
    if isinstance(given, Projection):
        return given, Place(f"the projection {given.title!r}" if given.title else "the other projection")
    source = found = None
    # Whatever is wrong with a file that is not known as a projection, the reader of tables will say.
    with suppress(PopbridgeError, OSError):
        source = _content(given, options)
        found = registry.recognise(source) if source else None
    if source is None or found is None or found.read is None:
        return None
    if _OWN_MARKS.get(found.name, b"") not in source.data.lower():
        return None
    try:
        return read_source(source, found.name), source.place
    except PopbridgeError:
        # Anyone's workbook may have a sheet named Settings.
        if found.name == "xlsx" and "record" not in sheet_names(source):
            return None
        raise


def _content(given: TableSource, options: ReadOptions) -> Source | None:
    """None for what cannot be read twice, such as a pipe, and for what is too long to be a projection."""
    if isinstance(given, str | os.PathLike):
        path = Path(given)
        is_plain = os.fspath(given) == table_name(given) and path.is_file()
        return open_source(given, options) if is_plain and path.stat().st_size <= MAX_FILE_BYTES else None
    stream = cast(BinaryIO, given)
    if not (hasattr(stream, "seekable") and stream.seekable()):
        return None
    start = stream.tell()
    try:
        return open_source(stream, options)
    finally:
        stream.seek(start)


@frozen
class SourceProjection:
    """A projection that gives an assumption to another, which counts its people as `dated` does."""

    projection: Projection
    place: Place
    dated: Projection

    @property
    def _shift(self) -> float:
        """The step into the other's year t is this one's step into t + shift."""
        return year_gone(self.dated) - year_gone(self.projection)

    @property
    def steps(self) -> range:
        """The other's years whose whole step this one covers."""
        years = self.projection.years
        return range(math.ceil(years[0] - self._shift), math.floor(years[-1] - self._shift) + 1)

    def fertility(
        self, target: Projection, span: range, notes: list[Note]
    ) -> tuple[Series, AgeSeries, Series]:
        """The TFR, its shares by age, and the sex ratio at birth."""
        own, years = self._checked("fertility", target, span, notes).fertility, self.projection.years
        assert own is not None
        levels = np.column_stack((own.tfr.dense(years), own.sex_ratio_at_birth.dense(years)))
        (tfr, sex_ratio), kept = self._in_steps(levels, span).T, self._kept(span)
        shares = AgeSeries(self._in_steps(100 * pattern_shares(own, years), span), kept)
        return Series(tfr, kept), shares, Series(sex_ratio, kept)

    def survival(self, sex: str, target: Projection, span: range, notes: list[Note]) -> AgeSeries:
        """Of all causes, but without the source's extra deaths in years when `target` has its own."""
        source, kept = self._checked("mortality", target, span, notes), self._kept(span)
        has_own = _extra_deaths(target, kept) > 0
        has_apart = self._in_steps(_extra_deaths(source, source.years), span) > 0
        notes += self._extra_deaths_notes(has_own, has_apart)
        with in_file(self.place.file or ""):
            ratios = self._in_steps(self._ratios(source, target, notes), span)
            if (folded := has_apart & ~has_own).any():
                all_causes = self._ratios(extra_deaths_as_rates(source, []), target, [])
                if all_causes.shape[-1] != ratios.shape[-1]:
                    ratios = self._in_steps(_five_year_ratios(source, _open_age(target)), span)
                ratios = np.where(folded[:, None, None], self._in_steps(all_causes, span), ratios)
        return AgeSeries(ratios[:, SEXES.index(sex)], kept)

    def migrants(self, sex: str, target: Projection, span: range, notes: list[Note]) -> AgeSeries:
        source, kept = self._checked("migration", target, span, notes), self._kept(span)
        with in_file(self.place.file or ""):
            own = schedules_of(source)
        if own.migration_rates is not None:
            own = evolve(own, migrants=as_assumed(project(own).migrants, own))
            message = (
                "this source has migration rates. They were changed into the numbers of migrants that they "
                "give in the source, so they do not follow this projection's population"
            )
            notes.append(warning("source-rates-as-counts", message, self.place))
        if is_alike := source.method == target.method and (source.step == 1 or self._has_steps_of(target)):
            counts = own.migrants[step_ends(source.years, source.step) // source.step] / source.step
        else:
            counts = arrivals(own)[0]
            if source.step > 1:
                first, *later = map(in_years_of_step, split_evenly(counts))
                counts = np.concatenate((first[-1:], *later))
            message = "the migrants were put into this projection's ages and steps, cohort by cohort"
            notes.append(detail("source-migrants-restated", message, self.place))
        if (oldest := _open_age(target)) > _open_age(source):
            given = Migration(counts=SexAgeSeries.from_array(counts, source.years))
            moved = with_open_age(_for_any_open_age(evolve(source, migration=given)), oldest).migration
            assert moved is not None
            assert moved.counts is not None
            counts = moved.counts.dense(source.years)
            message = (
                f"the source's migrants aged {_open_age(source)}+ were spread over the ages by its life table"
            )
            notes.append(detail("source-migrants-spread", message, self.place))
        counts = close_at(counts, oldest // age_width(counts.shape[-1]) + 1)
        if is_alike:
            return AgeSeries(self._in_steps(counts, span)[:, SEXES.index(sex)], kept)
        # A method may need the next year's migrants.
        longer = range(span[0], span.stop + 1)
        rows = self._in_steps(counts, longer).take(range(len(longer)), axis=0, mode="clip")
        restated = in_method(rows, longer, target.first_year, target.method)
        return AgeSeries(restated[:-1, SEXES.index(sex)], span)

    def source_note(self, span: range, sex: str | None) -> str:
        name = self.place.file or ""
        name = Path(name).name if Path(name).is_file() else name
        return f"{span_text(span)}{f', {sex}s' if sex else ''}: from {name}"

    def _kept(self, span: range) -> range:
        """The years of `span` up to the source's end, after which its figures hold."""
        return range(span[0], min(span[-1], math.ceil(self.projection.final_year - self._shift)) + 1)

    def _in_steps(self, values: Array, span: range) -> Array:
        """`values` [the source's year, ...] for the kept years of `span`."""
        whole, part = divmod(self._shift, 1)
        rows = np.array(self._kept(span)) + int(whole) - self.projection.first_year
        early, late = (values.take(one, axis=0, mode="clip") for one in (rows, rows + 1))
        mixed: Array = early + part * (late - early)
        return mixed

    def _has_steps_of(self, target: Projection) -> bool:
        """Whether both have the same five-year steps."""
        apart = target.first_year + self._shift - self.projection.first_year
        return self.projection.step == target.step == 5 and apart % 5 == 0

    def _ratios(self, source: Projection, target: Projection, notes: list[Note]) -> Array:
        """[the source's year, sex, ratio], to the open age of `target`."""
        mortality, oldest = source.mortality, _open_age(target)
        assert mortality is not None
        if mortality.survival is None:
            if self._has_steps_of(target):
                return _five_year_ratios(source, oldest)
            # DemProj 4's fifth roots belong to its method, and not to the life tables.
            method = "demproj4" if source.method == target.method == "demproj4" else "calendar"
            return survival_ratios(mortality, source.years, method, oldest)
        is_single = age_width(mortality.survival.male.age_count - 1) == 1
        if not is_single and not self._has_steps_of(target):
            raise PopbridgeError(
                "this source has five-year survival ratios, which fit only a five-year projection with the "
                "same steps and day; `popbridge.edit(model=)` replaces them by a model life table",
                code="inconsistent-values",
            )
        if oldest > _open_age(source):
            message = (
                f"this source's ages end at {_open_age(source)}+, so its death rates were extrapolated to "
                "the older ages; use a source with a higher open age if you have one"
            )
            notes.append(warning("source-mortality-extended", message, self.place))
        moved = with_open_age(_for_any_open_age(source), oldest)
        assert moved.mortality is not None
        assert moved.mortality.survival is not None
        return moved.mortality.survival.dense(source.years) if is_single else _five_year_ratios(moved, oldest)

    def _extra_deaths_notes(self, has_own: NDArray[np.bool_], has_apart: NDArray[np.bool_]) -> Iterator[Note]:
        """Each array says in which years a projection counts extra deaths apart from its life tables."""
        left_out = [note for note in self.projection.notes if note.code == _HIV_LEFT_OUT]
        if has_apart.any() and not has_own.any():
            message = (
                "only this source lists AIDS or other extra deaths separately, so they were added to its "
                "death rates"
            )
        elif has_apart.any():
            message = (
                "both projections list AIDS or other extra deaths separately. Those of the source are not "
                "used in the years when the edited projection has its own"
            )
        elif has_own.any():
            message = (
                "the edited projection keeps its own AIDS or other extra deaths, which this source does "
                "not list"
            )
            if any(note.level == "warning" for note in left_out):
                message += ". This source's life tables probably leave them out, so they are counted once"
            else:
                message += (
                    ". If this source's life tables include them, they are counted twice; set extra_deaths "
                    "to 0 in the same years"
                )
        else:
            yield from left_out
            return
        yield warning("source-extra-deaths", message, self.place)

    def _checked(self, field: str, target: Projection, span: range, notes: list[Note]) -> Projection:
        """The source, if it can give `field` for `span`."""
        source, place, steps = self.projection, self.place, self.steps
        if getattr(source, field) is None and not (field == "migration" and source.can_run):
            raise PopbridgeError(
                f"this projection has no {field} assumption to take", place, code="missing-assumption"
            )
        # The first year's assumptions carry nobody.
        start = min(max(span[0], target.first_year + 1), span[-1])
        day, own_day = (day_in_words(one) or "mid-year" for one in (self.dated, source))
        covers = f"this projection covers {span_text(source.years)}" + f" (at {own_day})" * bool(self._shift)
        if start not in steps:
            raise PopbridgeError(
                f"{covers}, so it has no figures for the step that ends in {start}",
                place,
                code="year-not-covered",
            )
        if span[-1] not in steps:
            message = (
                f"{covers}, so its last figures are used up to {span[-1]}; if the rates should go on "
                "changing, use a longer source"
            )
            notes.append(warning("source-held", message, place))
        if self._shift:
            first, last = (rounded(start + self._shift) for rounded in (math.floor, math.ceil))
            message = (
                f"this source counts people at {own_day}, and not at {day}, so the step that ends in "
                f"{start} uses "
            ) + (f"its figures for {first}" if first == last else f"its {first} and {last} together")
            notes.append(warning("source-day-differs", message, place))
        if difference := _area_difference(source, target):
            message = f"this seems to be another area: {difference}"
            if field == "migration":
                raise PopbridgeError(
                    f"{message}. Numbers of migrants can be taken only from the same area",
                    place,
                    code="inconsistent-values",
                )
            notes.append(
                warning("source-of-other-area", f"{message}; check that you gave the right file", place)
            )
        doubts = (note for note in source.all_notes if note.level == "warning" and note.code != _HIV_LEFT_OUT)
        notes += about(place.file or "", doubts)
        return source


def _open_age(projection: Projection) -> int:
    if projection.population is None:
        raise PopbridgeError(
            "this projection has no first year's population, so its open age is not known",
            code="missing-assumption",
        )
    return projection.population.open_age


def _for_any_open_age(source: Projection) -> Projection:
    """Under a yearly method, where its survival ratios allow one."""
    with suppress(PopbridgeError):
        return evolve(source, method="calendar")
    return source


def _five_year_ratios(source: Projection, oldest: int) -> Array:
    """[year, sex, ratio]: each year has its step's."""
    assert source.mortality is not None
    by_step = survival_ratios(source.mortality, source.years, "five-year", oldest)
    return by_step.take(step_ends(source.years, 5) // 5, axis=0)


def _extra_deaths(projection: Projection, years: range) -> Array:
    extra = projection.extra_deaths
    if extra is None:
        return np.zeros(len(years))
    totals: Array = extra.dense(projection.years)[rows_of(years, projection.years)].sum(axis=(1, 2))
    return totals


def _area_difference(source: Projection, target: Projection) -> str | None:
    """By the codes that both have, and by their people in the first year that both have."""
    for name in ("country_code", "area_code", "region_code"):
        theirs, ours = getattr(source, name), getattr(target, name)
        if theirs and ours and theirs != ours:
            return f"its {name.replace('_', ' ')} is {theirs}, and not {ours}"
    year = max(source.first_year, target.first_year)
    theirs, ours = _people(source, year), _people(target, year)
    if theirs and ours and not 1 / _SAME_AREA < theirs / ours < _SAME_AREA:
        return f"it has {theirs:,.0f} people in about {year}, and not {ours:,.0f}"
    return None


def _people(projection: Projection, year: int) -> float | None:
    """In the nearest year that has a population."""
    if year > projection.first_year and (results := projection.results or fresh_results(projection)):
        return float(results.population[np.abs(np.array(results.years) - year).argmin()].sum())
    is_near = year <= projection.first_year + 1
    return float(projection.population.counts.sum()) if projection.population and is_near else None


def join_notes(edited: Projection, field: str, span: range) -> Iterator[Note]:
    """How the level moves where the years that were taken meet the projection's own."""
    years, step, (name, decimals, least) = edited.years, edited.step, _LEVELS[field]
    if field == "fertility" and edited.fertility:
        levels = {name: edited.fertility.tfr.dense(years)}
    elif field == "mortality" and edited.mortality:
        by_sex = implied_life_expectancies(edited.mortality, years).T
        levels = {f"{sex} {name}": values for sex, values in zip(SEXES, by_sex, strict=True)}
    else:
        levels = {name: net_migration_in_force(edited).sum(axis=1)}
    for year in (one for one in (span.start, span.stop) if years[0] < one <= years[-1]):
        for label, values in levels.items():
            rows = year - years[0] + np.array((-1 - step, -1, 0, step))
            earlier, before, after, later = values.take(rows, mode="clip")
            # The trend on either side is no jump.
            trends = (before - earlier, later - after, 0)
            jump = after - before
            is_jump = not min(trends) - least <= jump <= max(trends) + least
            message = (
                f"{label} {'jumps' if is_jump else 'goes'} from {before:,.{decimals}f} in {year - 1} to "
                f"{after:,.{decimals}f} in {year} ({jump:+,.{decimals}f}), where the two projections meet"
            )
            kind = warning if is_jump else detail
            yield kind("source-join", message, Place(field=field), sizes=[jump])
