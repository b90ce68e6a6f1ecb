"""Many projections' figures as one table. Its columns depend on all of them, so the rows wait on the disk."""

import pickle
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import PureWindowsPath
from typing import IO

from attrs import evolve, frozen

from popbridge.errors import Note, PopbridgeError, about, in_file
from popbridge.export.choice import Choice
from popbridge.export.gathering import Gathering
from popbridge.export.quantiles import meaning, quantile_blocks
from popbridge.export.rows import Row, rows_of
from popbridge.export.table_columns import Origin, TableColumns, described
from popbridge.export.total import TOTAL, total_of
from popbridge.export.wording import has_extra_deaths
from popbridge.io.table_files import Writer
from popbridge.model import Projection
from popbridge.model.note_display import for_handing_round
from popbridge.model.phrases import plain


@frozen
class Background:
    """What a formatted workbook says of a projection, beside its figures."""

    program: str
    sources: dict[str, str]
    has_extra: bool


@frozen
class Taken:
    rows: list[Row]
    background: Background | None


@frozen
class Gathered:
    """Each block of rows has one of the `origins`. For quantiles, these are not the `sources`."""

    origins: list[Origin]
    sources: list[Origin]
    backgrounds: list[Background]
    years: list[int]
    largest: float
    _waiting: IO[bytes]

    def blocks(self) -> Iterator[tuple[Origin, list[Row]]]:
        self._waiting.seek(0)
        return ((origin, pickle.load(self._waiting)) for origin in self.origins)


def quantile_remarks(found: Gathered, choice: Choice) -> list[str]:
    own = "Each quantile is found for its own row and year, so the rows do not add up to a total."
    return [f"{meaning(len(found.sources))} {own}"] if choice.quantiles else []


def _taken(choice: Choice, in_words: bool, projection: Projection, notes: list[Note]) -> Taken:
    rows = rows_of(projection, choice, choice.years_of(projection), notes)
    if not in_words:
        return Taken(rows, None)
    program = projection.carried.program if projection.carried else ""
    return Taken(rows, Background(program, projection.sources, has_extra_deaths(projection)))


def _each(
    gathering: Gathering, choice: Choice, total: bool, in_words: bool
) -> Iterator[tuple[Origin, Taken]]:
    if total and gathering.source_format:
        raise PopbridgeError(
            "`total=True` needs files whose content shows their format; convert them first",
            code="total-format",
        )
    if total and choice.quantiles:
        raise PopbridgeError(
            "`total=True` adds up different areas, and `quantiles=` compares variants of one area; for the "
            "quantiles of a sum, first add up the areas of each variant with `popbridge.aggregate()`",
            code="conflicting-arguments",
        )
    # Quantiles are spaced from the first year that all projections have, which is not yet known.
    own = evolve(choice, every=None) if choice.quantiles else choice
    yield from gathering.each(partial(_taken, own, in_words), choice)
    if total:
        whole = total_of(gathering.taken, choice, gathering.notes, gathering.options, gathering.executor)
        notes: list[Note] = []
        with in_file(TOTAL):
            taken = _taken(choice, in_words, whole, notes)
        gathering.notes += about(TOTAL, notes)
        yield evolve(Origin.of(whole, TOTAL), is_total=True), taken


@contextmanager
def gathered(
    gathering: Gathering, choice: Choice, *, total: bool, in_words: bool = False
) -> Iterator[Gathered]:
    with tempfile.TemporaryFile() as waiting:
        found = _stored(_each(gathering, choice, total, in_words), choice, waiting)
        if choice.quantiles:
            variants = [
                (PureWindowsPath(name).name if one.name else name, one) for name, _, one in gathering.taken
            ]
            blocks = list(
                quantile_blocks(variants, (rows for _, rows in found.blocks()), choice, gathering.notes)
            )
            waiting.seek(0)
            spread = _stored(((origin, Taken(rows, None)) for origin, rows in blocks), choice, waiting)
            found = evolve(found, origins=spread.origins, years=spread.years)
        yield found


def _stored(blocks: Iterable[tuple[Origin, Taken]], choice: Choice, waiting: IO[bytes]) -> Gathered:
    origins, backgrounds, years, largest = list[Origin](), list[Background](), set[int](), 0.0
    last = len(choice.columns) - 1
    for origin, taken in blocks:
        origins.append(origin)
        years.update(row[0] for row in taken.rows)
        if taken.background:
            backgrounds.append(taken.background)
            largest = max([largest, *(abs(row[last]) for row in taken.rows)])
        pickle.dump(taken.rows, waiting)
    # Projections that came from no file may have nothing else to tell them apart.
    alike = Counter(one.cells for one in origins)
    for number, one in enumerate(origins):
        if alike[one.cells] > 1:
            origins[number] = evolve(one, name=f"projection {number + 1}")
    return Gathered(origins, origins, backgrounds, sorted(years), largest, waiting)


def notes_for_readers(notes: list[Note]) -> list[Note]:
    """A workbook that is handed round says what its figures are, and which are in doubt."""
    kinds = ("counting-day", "stored-figures", "people-on-day")
    return [for_handing_round(one) for one in notes if one.level == "warning" or one.code.startswith(kinds)]


def write_table(
    stream: IO[bytes], found: Gathered, choice: Choice, notes: list[Note], writer: Writer, *, wide: bool
) -> None:
    columns = TableColumns(choice, found.origins, found.years if wide else None, codes=True)
    unit = "persons" if choice.scale == "units" else choice.scale
    remarks = [
        f"Counts are in {unit}. A flow is listed under the year in which its period ends.",
        *quantile_remarks(found, choice),
        *(plain(str(note)) for note in dict.fromkeys(notes_for_readers(notes))),
    ]
    blocks = ((origin.cells, columns.rows(origin, rows)) for origin, rows in found.blocks())
    writer(stream, described(columns), blocks, remarks)
