"""Summing parts in one pass, holding only the running totals."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, get_args

from attrs import evolve, field, frozen

from popbridge.aggregation.agreement import conflicts, inherited, reconciled
from popbridge.aggregation.control import Factors, control_factors
from popbridge.aggregation.parts import Given, Subtotal, projection_of, subtotal_of
from popbridge.aggregation.total import Rates, combined
from popbridge.batch.executors import Progress, in_order
from popbridge.batch.inputs import Input, expand
from popbridge.errors import Note, PopbridgeError, in_file
from popbridge.io.files import StrPath
from popbridge.io.source import NO_OPTIONS, ReadOptions
from popbridge.model import Projection

if TYPE_CHECKING:
    from concurrent.futures import Executor

Source = Projection | StrPath

# Parts summed in one task. It does not follow the number of workers, so neither does the rounding.
CHUNK = 8


@frozen(kw_only=True)
class Settings:
    rates: Rates = field(default="weighted")
    common_years: bool = False
    allow_overlap: bool = False
    control: Source | None = None
    executor: "Executor | None" = None
    progress: Progress | None = None
    options: ReadOptions = NO_OPTIONS

    @rates.validator
    def _check_rates(self, _: object, rates: str) -> None:
        if rates not in get_args(Rates):
            raise PopbridgeError(f"rates are 'weighted' or 'pooled', not {rates!r}")


def given_parts(sources: Iterable[Source], notes: list[Note]) -> list[Given]:
    parts: list[Given] = []
    for source in [sources] if isinstance(sources, str | os.PathLike | Projection) else sources:
        if isinstance(source, Projection):
            parts.append(Given(f"projection {len(parts) + 1} ({source.title!r})", source))
        else:
            parts += [Given(str(one), one) for one in expand([source], notes)]
    return parts


class Sum:
    """All the parts, and any named groups of them, summed as soon as this is made."""

    def __init__(
        self,
        parts: Sequence[Given],
        settings: Settings,
        notes: Iterable[Note] = (),
        groups: Mapping[str, set[int]] | None = None,
    ) -> None:
        if not parts:
            raise PopbridgeError("there is nothing to sum")
        self.parts, self.settings, self.notes = parts, settings, list(notes)
        self.members: dict[str | None, set[int]] = {None: set(range(len(parts))), **(groups or {})}  # type: ignore[dict-item]
        self.factors: Factors | None = None
        self._add_up()
        if settings.control is not None:
            self.factors = self._factors(settings.control)
            self._add_up()

    def _add_up(self) -> None:
        settings = self.settings
        grouped = [
            (part, [name for name, members in self.members.items() if index in members])
            for index, part in enumerate(self.parts)
        ]
        chunks = [grouped[start : start + CHUNK] for start in range(0, len(grouped), CHUNK)]
        task = partial(subtotal_of, options=settings.options, factors=self.factors)
        total = Subtotal()
        for done, subtotal in enumerate(in_order(task, chunks, settings.executor), 1):
            total.add(subtotal)
            if settings.progress:
                settings.progress(min(done * CHUNK, len(grouped)), len(grouped))
        self.summaries, self.tallies = total.summaries, total.tallies
        faults = total.faults + list(
            conflicts(
                self.summaries,
                common_years=settings.common_years,
                allow_overlap=settings.allow_overlap,
                pooled=settings.rates == "pooled",
            )
        )
        if faults:
            raise PopbridgeError(faults)

    def _factors(self, control: Source) -> Factors:
        given = (
            Given("the control", control)
            if isinstance(control, Projection)
            else Given(os.fspath(control), Input(os.fspath(control)))
        )
        projection, _ = projection_of(given, self.settings.options)
        with in_file(given.label):
            return control_factors(self.tallies[None], self.summaries[0].method, projection, self.notes)

    def projection(self, group: str | None = None, title: str | None = None) -> Projection:
        """One group's sum, or (None) everything's."""
        indices, tally = sorted(self.members[group]), self.tallies[group]
        summaries = [self.summaries[index] for index in indices]
        parts = tuple(part for summary in summaries for part in summary.parts)
        if len(indices) == 1 and group is None:
            only, _ = projection_of(self.parts[indices[0]], self.settings.options, self.factors)
            return evolve(only, title=title or only.title, parts=parts, notes=(*only.notes, *self.notes))
        base_date = _shared(summary.base_date for summary in summaries)
        outline = Projection(
            title=title or group or f"Sum of {len(summaries)} projections",
            country_code=_shared(part.country_code for part in parts),
            region_name=group,
            first_year=tally.years[0],
            final_year=tally.years[-1],
            base_date=base_date if base_date and base_date.year == tally.years[0] else None,
            method=_shared(summary.method for summary in summaries),
            scale=_shared(summary.scale for summary in summaries) or "units",
            sources={"aggregate": f"A sum of projections, with {self.settings.rates} rates."},
            parts=parts,
            notes=(*self.notes, *reconciled(summaries, tally.years, tally.age_count)),
        )
        result_notes = inherited(note for summary in summaries for note in summary.result_notes)
        return combined(tally, outline, self.settings.rates, list(result_notes))

    def scaled_parts(self) -> Iterator[Projection]:
        task = partial(projection_of, options=self.settings.options, factors=self.factors)
        return (projection for projection, _ in map(task, self.parts))


def _shared(values: Iterable[object]) -> Any:
    """The one value that all have, or None."""
    first, *others = set(values)
    return None if others else first
