"""Summing parts in one pass, holding only the running totals."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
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
from popbridge.aggregation.parts import Given, Loading, Subtotal, projection_of, subtotal_of, summarised
from popbridge.aggregation.summed_projection import combined
from popbridge.batch.executors import in_order
from popbridge.batch.folder_checks import check_named_files
from popbridge.batch.inputs import Input, expand
from popbridge.demography.names import Rates
from popbridge.errors import Note, Place, PopbridgeError, in_file, warning
from popbridge.formats.reading import one_or_many
from popbridge.io.files import BACKUP_NAME, Progress, StrPath
from popbridge.io.source import NO_OPTIONS, ReadOptions
from popbridge.model import Projection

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
    control: Source | None = None
    executor: "Executor | None" = None
    progress: Progress | None = None
    options: ReadOptions = NO_OPTIONS
    out_dir: str | None = None

    @rates.validator
    def _check_rates(self, _: object, rates: str) -> None:
        if rates not in get_args(Rates):
            raise PopbridgeError(f"`rates=` is 'weighted' or 'pooled', not {rates!r}")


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
                    "backup-not-summed", "left out, as it is a backup of another part", Place(str(source))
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
            raise PopbridgeError("there is nothing to sum")
        self.parts, self.settings, self.notes = parts, settings, list(notes)
        named = [one.source.path for one in parts if isinstance(one.source, Input) and not one.source.found]
        check_named_files(named, self.notes, settings.out_dir, is_sum=True)
        self.members: dict[str | None, set[int]] = {None: set(range(len(parts))), **(groups or {})}  # type: ignore[dict-item]
        self.loading = Loading(options=settings.options, run=settings.run, every_year=settings.common_years)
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
        summary, whole = summarised(given, Loading(options=self.settings.options))
        said = (*summary.notes, *summary.result_notes)
        notes = list(inherited(note for note in said if note.level == "warning"))
        with in_file(given.label):
            if faults := list(control_conflicts(summary, self._total.summaries, notes)):
                raise PopbridgeError(faults)
            births = [one.births_by_mother for one in self._total.summaries]
            total = self._total.tallies[None]
            factors = control_factors(total, births, whole, summary.method, notes)
        return factors, [scaling_note(total, factors), *notes]

    @cached_property
    def subtotal(self) -> Subtotal:
        """Of the parts as they are summed: under a control, that takes a second pass."""
        total = self._added_up() if self.loading.factors else self._total
        if total.faults:
            raise PopbridgeError(total.faults)
        return total

    def projection(self, group: str | None = None, title: str | None = None) -> Projection:
        """One group's sum, or (None) everything's."""
        indices, tally = sorted(self.members[group]), self.subtotal.tallies[group]
        summaries = [self.subtotal.summaries[index] for index in indices]
        parts = tuple(part for summary in summaries for part in summary.parts)
        if len(indices) == 1 and group is None:
            only, _ = projection_of(self.parts[indices[0]], self.loading)
            return evolve(only, title=title or only.title, parts=parts, notes=(*only.notes, *self.notes))
        outline = Projection(
            title=title or group or f"Sum of {len(summaries)} projections",
            country_code=_shared(part.country_code for part in parts),
            region_name=group,
            first_year=tally.years[0],
            final_year=tally.years[-1],
            base_date=common_date(summaries, tally.years[0]),
            method=_shared(summary.method for summary in summaries),
            scale=_shared(summary.scale for summary in summaries) or "units",
            sources={"aggregate": f"A sum of projections, with {self.settings.rates} rates."},
            parts=parts,
            notes=(*self.notes, *reconciled(summaries, tally.years, tally.age_count)),
        )
        result_notes = inherited(note for summary in summaries for note in summary.result_notes)
        return combined(tally, outline, self.settings.rates, list(result_notes))

    def scaled_parts(self) -> Iterator[Projection]:
        """One at a time, each with what was said of the control and of the files left out."""
        task = partial(projection_of, loading=self.loading)
        for projection, _ in in_order(task, self.parts, self.settings.executor):
            yield evolve(projection, notes=(*projection.notes, *self.notes))


def _shared(values: Iterable[object]) -> Any:
    """The one value that all have, or None."""
    first, *others = set(values)
    return None if others else first
