"""Summing parts in one pass, holding only the running totals."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, get_args

from attrs import evolve, field, frozen

from popbridge.aggregation.compatibility import (
    common_date,
    conflicts,
    control_conflicts,
    inherited,
    possible_overlaps,
    reconciled,
)
from popbridge.aggregation.control import Factors, control_factors, scaling_note
from popbridge.aggregation.parts import (
    Given,
    Loading,
    Subtotal,
    Summary,
    projection_of,
    subtotal_of,
    summarised,
)
from popbridge.aggregation.summed_projection import combined
from popbridge.batch.executors import in_order
from popbridge.batch.folder_checks import check_named_files
from popbridge.batch.inputs import Input, expand
from popbridge.demography.names import Rates
from popbridge.errors import Note, Place, PopbridgeError, in_file, warning
from popbridge.formats.reading import one_or_many
from popbridge.history.commands import SCALE
from popbridge.history.steps import step_of
from popbridge.io.files import BACKUP_NAME, Progress, StrPath
from popbridge.io.source import NO_OPTIONS, ReadOptions
from popbridge.model import Projection
from popbridge.model.dates import parse_day
from popbridge.model.fields import code_fields
from popbridge.model.history import Step
from popbridge.model.projection import sum_title, with_history

if TYPE_CHECKING:
    from concurrent.futures import Executor

Source = Projection | StrPath

# Parts summed in one task. It does not follow the number of workers, so neither does the rounding.
CHUNK = 8


@frozen(kw_only=True)
class SumOptions:
    rates: Rates = field(default="weighted")
    common_years: bool = False
    allow_overlap: bool = False
    run: bool = False
    on: date | str | None = None
    control: Source | None = None
    executor: "Executor | None" = None
    progress: Progress | None = None
    options: ReadOptions = NO_OPTIONS
    out_dir: str | None = None

    @rates.validator
    def _check_rates(self, _: object, rates: str) -> None:
        if rates not in get_args(Rates):
            raise PopbridgeError(
                f"`rates=` must be 'weighted' or 'pooled', not {rates!r}", code="unknown-name"
            )


def given_parts(
    sources: Iterable[Source],
    notes: list[Note],
    options: ReadOptions = NO_OPTIONS,
    out_dir: str | None = None,
) -> list[Given]:
    """What an earlier run saved in `out_dir` is no part, though it may lie within a folder of parts."""
    parts: list[Given] = []
    given = list(one_or_many(sources))
    named = {str(one) for one in given if not isinstance(one, Projection)}
    for source in given:
        if isinstance(source, Projection):
            parts.append(Given(f"projection {len(parts) + 1} ({source.title!r})", source))
        elif (backup := BACKUP_NAME.fullmatch(str(source))) and backup[1] in named:
            # The pattern DIR/* finds both.
            notes.append(
                warning(
                    "backup-not-summed",
                    "this file was left out of the sum, because it is a backup of another part; to include "
                    "it, give it another name",
                    Place(str(source)),
                )
            )
        else:
            parts += [
                Given(str(one), one)
                for one in expand([source], notes, every_file=bool(options.layout), out_dir=out_dir)
            ]
    return parts


class Sum:
    """All the parts, and any named groups of them, summed as soon as this is made."""

    def __init__(
        self,
        parts: Sequence[Given],
        settings: SumOptions,
        notes: Iterable[Note] = (),
        groups: Mapping[str, set[int]] | None = None,
    ) -> None:
        if not parts:
            raise PopbridgeError("there is nothing to sum", code="missing-argument")
        self.parts, self.settings, self.notes = parts, settings, list(notes)
        named = [one.source.path for one in parts if isinstance(one.source, Input) and not one.source.found]
        check_named_files(named, self.notes, settings.out_dir, is_sum=True)
        self.members: dict[str | None, set[int]] = {None: set(range(len(parts))), **(groups or {})}  # type: ignore[dict-item]
        on = None if settings.on is None else parse_day(settings.on)
        every_year = settings.common_years or on is not None
        self.loading = Loading(options=settings.options, run=settings.run, on=on, every_year=every_year)
        self._total = self._added_up()
        faults = self._total.faults + list(
            conflicts(
                self._total.summaries,
                self.notes,
                common_years=settings.common_years,
                allow_overlap=settings.allow_overlap,
                pooled=settings.rates == "pooled",
            )
        )
        if faults:
            raise PopbridgeError(faults)
        if not settings.allow_overlap:
            self.notes += possible_overlaps(self._total.summaries)
        if settings.control is not None:
            factors, said = self._factors(settings.control)
            self.loading = evolve(self.loading, factors=factors)
            self.notes += said

    def _added_up(self) -> Subtotal:
        settings = self.settings
        grouped = [
            (part, [name for name, members in self.members.items() if index in members])
            for index, part in enumerate(self.parts)
        ]
        chunks = [grouped[start : start + CHUNK] for start in range(0, len(grouped), CHUNK)]
        task = partial(subtotal_of, loading=self.loading)
        total = Subtotal()
        for done, subtotal in enumerate(in_order(task, chunks, settings.executor), 1):
            total.add(subtotal)
            if settings.progress:
                settings.progress(min(done * CHUNK, len(grouped)), len(grouped))
        return total

    def _factors(self, control: Source) -> tuple[Factors, list[Note]]:
        given = (
            Given("the control", control)
            if isinstance(control, Projection)
            else Given(os.fspath(control), Input(os.fspath(control)))
        )
        summary, whole = summarised(given, Loading(options=self.settings.options, on=self.loading.on))
        said = (*summary.notes, *summary.result_notes)
        notes = list(inherited(note for note in said if note.level == "warning"))
        with in_file(given.label):
            if faults := list(control_conflicts(summary, self._total.summaries, notes)):
                raise PopbridgeError(faults)
            total = self._total.tallies[None]
            # The move to another day may cost the control a year that the parts keep.
            lost = set(summary.own_years) - set(summary.years)
            if years := tuple(year for year in total.years if year not in lost):
                total = total.restated(years, total.age_count)
            births = [one.births_in(total.years) for one in self._total.summaries]
            factors = control_factors(total, births, whole, summary.method, notes)
        return factors, [scaling_note(total, factors), *notes]

    @cached_property
    def subtotal(self) -> Subtotal:
        """Of the parts as they are summed: under a control, that takes a second pass."""
        total = self._added_up() if self.loading.factors else self._total
        if total.faults:
            raise PopbridgeError(total.faults)
        return total

    def projection(
        self, group: str | None = None, title: str | None = None, code: str | None = None
    ) -> Projection:
        """One group's sum, or (None) everything's. `code` is that area's."""
        indices, tally = sorted(self.members[group]), self.subtotal.tallies[group]
        summaries = [self.subtotal.summaries[index] for index in indices]
        parts = tuple(part for summary in summaries for part in summary.listed)
        counted = tuple(part for summary in summaries for part in summary.parts)
        history = [self._step(summaries, group, title, code)]
        if len(indices) == 1 and group is None:
            only, _ = projection_of(self.parts[indices[0]], self.loading)
            only = evolve(only, title=title or only.title, parts=parts, notes=(*only.notes, *self.notes))
            only = evolve(only, **code_fields(code)) if code else only
            return with_history(only, history)
        outline = Projection(
            title=title or group or sum_title(len(summaries)),
            country_code=_shared(part.country_code for part in counted),
            region_name=group,
            **code_fields(code),
            first_year=tally.years[0],
            final_year=tally.years[-1],
            base_date=common_date(summaries, tally.years[0]),
            method=_shared(summary.method for summary in summaries),
            scale=_shared(summary.scale for summary in summaries) or "units",
            sources={"aggregate": f"A sum of projections, with {self.settings.rates} rates."},
            parts=parts,
            original_parts=() if counted == parts else counted,
            notes=(*self.notes, *reconciled(summaries, tally.years, tally.age_count)),
        )
        result_notes = inherited(note for summary in summaries for note in summary.result_notes)
        return with_history(combined(tally, outline, self.settings.rates, list(result_notes)), history)

    def _step(
        self, summaries: Sequence[Summary], group: str | None, title: str | None, code: str | None = None
    ) -> Step:
        """It lists the parts' files, and not their own histories."""
        settings, control = self.settings, self.settings.control
        given = {name: getattr(settings, name) for name in ("common_years", "allow_overlap", "run")}
        given |= {"rates": settings.rates, "group": group, "title": title or group, "control": control}
        given |= {"on": self.loading.on and str(self.loading.on), "code": code}
        given |= {"reading": evolve(settings.options, layout=None)}
        read = [] if control is None or isinstance(control, Projection) else [control]
        # One group's share of a control depends on the other groups too.
        operation = SCALE if group and control is not None else "aggregate"
        step = step_of(operation, {name: one for name, one in given.items() if one}, read, ["control"])
        files = dict.fromkeys(file for summary in summaries for file in summary.files)
        unsaved = ("parts",) * (not all(summary.files for summary in summaries))
        return evolve(step, inputs=(*files, *step.inputs), unsaved=(*unsaved, *step.unsaved))

    def scaled_parts(self) -> Iterator[Projection]:
        """One at a time, each with what was said of the control and of the files left out."""
        task = partial(projection_of, loading=self.loading)
        step = evolve(self._step([], None, None), operation=SCALE)
        for projection, files in in_order(task, self.parts, self.settings.executor):
            own = evolve(step, inputs=(*files, *step.inputs))
            yield with_history(evolve(projection, notes=(*projection.notes, *self.notes)), [own])


def _shared(values: Iterable[object]) -> Any:
    """The one value that all have, or None."""
    first, *others = set(values)
    return None if others else first
