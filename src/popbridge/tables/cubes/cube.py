"""Values by several dimensions, as a long table with a column for each."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, product

from attrs import evolve, frozen

from popbridge.errors import Place
from popbridge.io.grid import Cell, Sheet, TableOptions, cell_text
from popbridge.tables.row_filter import Row, sifted
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.ages import parse_age
from popbridge.tables.vocabulary.years import when_in


@frozen
class Dimension:
    """`role` is "area" or "year" where the file says so; `total` is the label that sums the others."""

    name: str
    labels: list[str]
    codes: list[str]
    role: str | None = None
    total: str | None = None


@frozen
class CubeSheet(Sheet):
    """A value has no line of its own in the file, so its labels say where it is."""

    def place_of(self, row: int, column: int | None = None) -> Place:
        return self.place.at(field=" / ".join(filter(None, map(cell_text, self.rows[row][:-1])))[:200])


def long_sheet(
    titles: Iterable[str], header: Row, rows: Iterable[Row], options: TableOptions, place: Place
) -> Sheet:
    sheet = sifted(chain(([title] for title in titles if title), [header], rows), options, place)
    return CubeSheet(None, place, sheet.rows, sheet.lines, areas_of_other_years=sheet.areas_of_other_years)


def cube_sheet(
    titles: Iterable[str],
    dimensions: Sequence[Dimension],
    values: Iterable[Cell],
    options: TableOptions,
    place: Place,
) -> Sheet:
    """`values` run with the last dimension changing fastest."""
    ages = max(dimensions, key=_age_likeness)
    columns = [_columns(one, one is ages and _age_likeness(one) > (False, 0.5)) for one in dimensions]
    headings = [name for names, _ in columns for name in names]
    # With the ages last, no other dimension's numeric labels can pass for values.
    order = sorted(range(len(headings)), key=lambda at: words.role(headings[at]) == "age")

    def rows() -> Iterator[Row]:
        for value, labels in zip(values, product(*(cells for _, cells in columns)), strict=False):
            flat = sum(labels, ())
            yield [*(flat[at] for at in order), value]

    return long_sheet(titles, [*(headings[at] for at in order), "value"], rows(), options, place)


def _age_likeness(dimension: Dimension) -> tuple[bool, float]:
    ages = [age for age in map(parse_age, dimension.labels) if age]
    is_named = words.role(dimension.name) == "age" and bool(ages)
    is_spelled = any(age.form != "bare" for age in ages) or any(age.start == 0 for age in ages)
    return is_named, len(ages) / len(dimension.labels) if is_named or is_spelled else 0.0


def _columns(dimension: Dimension, is_ages: bool) -> tuple[list[str], list[tuple[str, ...]]]:
    """The headings of a dimension's columns, and each category's cells."""
    role, labels = words.role(dimension.name), dimension.labels
    if is_ages:
        wanted: str | None = "age"
    elif dimension.role or all(when_in(label) and len(label) < 25 for label in labels):
        wanted = dimension.role or "year"
    elif role != "area" and any(words.sexes_in(label) and not words.residue(label) for label in labels):
        wanted = "sex" if len(labels) <= 4 else None
    else:
        wanted = role if role in ("area", "sex") else None
    name = dimension.name if role == wanted and dimension.name else wanted or "series"
    if wanted != "area":
        return [name], [("Total" if label == dimension.total else label,) for label in labels]
    if len(dimension.codes) != len(labels) or dimension.codes == labels:
        return [name], [(label,) for label in labels]
    return [name, f"{name} code"], list(zip(labels, dimension.codes, strict=True))


def with_units(dimension: Dimension, units: Sequence[str]) -> Dimension:
    labels = zip(dimension.labels, units, strict=True)
    return evolve(dimension, labels=[f"{label} ({unit})" if unit else label for label, unit in labels])
