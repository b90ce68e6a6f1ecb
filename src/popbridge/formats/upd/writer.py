"""A Projection as a UPD file. Nothing in it depends on the day or the machine."""

import codecs
import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import product

import numpy as np
import orjson
from attrs import evolve

from popbridge.changes.single_years import in_single_years
from popbridge.changes.year_labels import dated_by_method, yearly_methods_for
from popbridge.demography import survival
from popbridge.engine.fertility import single_age_shares
from popbridge.engine.mortality import child_mortality, life_expectancies
from popbridge.engine.schedules import schedules_of
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.formats.upd.reader import (
    EXTRA_DEATHS_LEFT_OUT,
    FIRST_CALENDAR_REVISION,
    HIGHEST_LIFE_EXPECTANCY,
    SOFTWARE,
    read_upd,
)
from popbridge.io.csv_text import protect
from popbridge.io.source import Source
from popbridge.io.spectrum_labels import GENERAL_LABELS, INPUT_LABELS
from popbridge.model import Array, Projection

_OPEN_AGE = 80
_COLUMNS = 6
_RADIX = 100_000
_MOTHERS = range(15, 50)
_USUAL_FIRST_YEAR = 1970

# A row is its cells, or lines that are ready to write.
Rows = Iterable[Sequence[object]]


def write_upd(projection: Projection, notes: list[Note]) -> bytes:
    if original := _unchanged_original(projection):
        return original
    if not projection.can_run:
        message = "a UPD file needs assumptions, and this projection has only results"
        raise PopbridgeError(message, code="missing-assumption")
    projection = dated_by_method(projection, notes)
    projection = in_single_years(projection, _OPEN_AGE, notes, yearly_methods_for(projection))
    if projection.first_year != _USUAL_FIRST_YEAR:
        message = (
            f"the base year is {projection.first_year}, so Avenir Health's loader will not accept the file, "
            f"because it needs a base population of {_USUAL_FIRST_YEAR}; for Spectrum, save as .pjnz"
        )
        notes.append(warning("late-start", message, Place(field="first_year")))
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    for name, rows in _sections(projection, notes):
        for row in ([f"<{name}>"], *rows, [f"</{name}>"]):
            if isinstance(row, str):
                buffer.write(row)
            else:
                writer.writerow([*row, *[""] * (_COLUMNS - len(row))])
    return codecs.BOM_UTF8 + buffer.getvalue().encode(errors="replace")


def _unchanged_original(projection: Projection) -> bytes | None:
    carried = projection.carried
    if carried and carried.format == "upd":
        # One that needed `decimal=` to be read is better written anew.
        with suppress(PopbridgeError):
            if read_upd(Source(carried.files[0], Place()), []) == evolve(projection, results=None):
                return carried.files[0]
    return None


def _sections(projection: Projection, notes: list[Note]) -> Iterator[tuple[str, Rows]]:
    years, fertility, schedules = projection.years, projection.fertility, schedules_of(projection)
    assert fertility is not None
    notes += schedules.notes
    by_age = (years, (1, 2), range(_OPEN_AGE + 1))
    shares = _folded_shares(single_age_shares(fertility, years), notes)
    header = [f"Country={_text(projection.title)}", f"Software={SOFTWARE}"]
    if projection.method == "midyear":
        header.append("Method=midyear")
    if schedules.extra_deaths is not None and schedules.extra_deaths.any():
        header.append(EXTRA_DEATHS_LEFT_OUT)
    yield "header", [("UPD Version", FIRST_CALENDAR_REVISION), *zip(header)]
    yield "basepop", _long("year sex age value", (years[:1], *by_age[1:]), schedules.base)
    life_table = (*_survivors_and_expectancies(projection, schedules.survival), schedules.survival)
    yield "lfts", _long("year sex age lx ex Sx", (*by_age[:2], range(_OPEN_AGE + 2)), *life_table)
    yield "tfr", _long("year value", (years,), fertility.tfr.dense(years))
    yield "srb", _long("year value", (years,), fertility.sex_ratio_at_birth.dense(years))
    yield "pasfrs", _long("year age value", (years, _MOTHERS), shares)
    yield "migration", _long("year sex age value", by_age, schedules.migrants)
    yield "source", [["", "Summary", "Source", "Reference Date"], *_labelled(projection, INPUT_LABELS)]
    yield "general", _labelled(projection, GENERAL_LABELS)


def _text(text: str) -> str:
    """Without the control characters that would make the file look binary, or end it."""
    return "".join(character if character >= " " or character in "\t\n" else " " for character in text)


def _labelled(projection: Projection, labels: dict[str, str]) -> Rows:
    return [[label, protect(_text(projection.sources.get(name, "")))] for name, label in labels.items()]


def _long(header: str, axes: Sequence[Sequence[int]], *columns: Array) -> Rows:
    names, keys = header.split(), map(",".join, product(*(map(str, axis) for axis in axes)))
    end = "," * (_COLUMNS - len(names)) + "\n"
    return [names, end.join(map(",".join, zip(keys, *map(_numbers, columns), strict=True))) + end]


def _numbers(column: Array) -> list[str]:
    """The shortest spellings that read back exactly; nothing for a value that is not given."""
    values = column.ravel() + 0.0
    listed = orjson.dumps(values.tolist()).decode()[1:-1] + ","
    cells = listed.replace(".0,", ",").replace("null", "").split(",")[:-1]
    # orjson is several times as fast as repr, but its versions spell exponents differently.
    for at in np.flatnonzero((values != 0) & (abs(values) < 1e-4) | (abs(values) >= 1e16)):
        cells[at] = repr(float(values[at]))
    return cells


def _folded_shares(single: Array, notes: list[Note]) -> Array:
    """Readers take ages 15-49 only. As the UN does, 10-14 is added to 15-19, and 50-54 to 45-49."""
    young, shares, old = single[:, :5], single[:, 5:-5].copy(), single[:, -5:]
    if young.any() or old.any():
        most = (young.sum(axis=1) + old.sum(axis=1)).max()
        message = f"up to {most:.2%} of the TFR, at ages 10-14 and 50-54, was moved to 15-19 and 45-49"
        notes.append(detail("fertility-folded", message, Place(field="fertility.pattern")))
        shares[:, :5] += young.mean(axis=1, keepdims=True)
        shares[:, -5:] += old.mean(axis=1, keepdims=True)
    return shares


def _survivors_and_expectancies(projection: Projection, ratios: Array) -> tuple[Array, Array]:
    """The columns lx (at ages 1 and 5 only, as in the UN's files) and ex. NaN is a blank cell."""
    assert projection.mortality is not None
    dying = child_mortality(projection.mortality, projection.years, 1)
    assert dying is not None
    # The ratios give L(x) but not l(x), so the mean of the L(x) on either side stands in for it.
    lived = np.cumprod(ratios, axis=-1, dtype=np.float64)
    alive = np.concatenate((np.ones_like(lived[..., :1]), (lived[..., :-1] + lived[..., 1:]) / 2), axis=-1)
    alive[..., 1] = 1 - dying[0]
    lived[..., -1] = survival.ratio(lived[..., -1], 1 - ratios[..., -1])
    still_to_live = np.cumsum(lived[..., ::-1], axis=-1)[..., ::-1]
    expectancies = survival.ratio(still_to_live, alive).round(4)
    stated = life_expectancies(projection.mortality, projection.years)
    if stated is not None:
        expectancies[..., 0] = stated
    expectancies[expectancies > HIGHEST_LIFE_EXPECTANCY] = np.nan
    survivors = np.full(ratios.shape, np.nan)
    survivors[..., 1], survivors[..., 5] = ((_RADIX * (1 - q)).round(3) for q in dying)
    return survivors, expectancies
