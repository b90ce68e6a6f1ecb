"""The columns of a table of figures: the fixed ones, then those without which a row would mislead."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any

from attrs import frozen

from popbridge.export.choice import Choice
from popbridge.export.rows import Row
from popbridge.export.wording import last_ages, measure_of
from popbridge.model import Projection
from popbridge.model.dates import day_in_words, same_day_in
from popbridge.model.fields import whole_code

DESCRIPTION = ("file", "title", "country_code", "region_name", "region_code")
_TEXTS = ("file", "title", "region_name", "indicator", "assumption", "sex", "region", "unit", "date", "day")
_WHOLE_NUMBERS = ("country_code", "region_code", "year", "age", "last_age", "years_in_a_step", "projections")
_TYPES = dict.fromkeys((*_TEXTS, "area_code"), str) | dict.fromkeys(_WHOLE_NUMBERS, int)


def encodable(text: str) -> str | None:
    """A file's name may have bytes that are no text."""
    return text.encode(errors="backslashreplace").decode() or None


@frozen(kw_only=True)
class Origin:
    """Whose figures they are. `name` is the file's, and empty for a projection that came from none."""

    name: str
    title: str
    country_code: int | None
    region_name: str
    region_code: int | None
    code: str | None
    day: str | None
    step: int
    ages: range
    years: tuple[int, ...]
    # The total in each of the years.
    people: tuple[float, ...]
    is_stale: bool
    is_total: bool = False
    # Where the figures are one quantile of so many projections.
    quantile: float | None = None
    projections: int = 1

    @classmethod
    def of(cls, projection: Projection, name: str = "") -> "Origin":
        results = projection.results
        assert results is not None
        return cls(
            name=name,
            title=projection.title,
            country_code=projection.country_code,
            region_name=projection.region_name or "",
            region_code=projection.region_code,
            code=whole_code(projection),
            day=day_in_words(projection),
            step=projection.step,
            ages=results.ages,
            years=results.years,
            people=tuple(results.population.sum(axis=(1, 2)).tolist()),
            is_stale=results.is_stale and projection.can_run,
        )

    @property
    def has_text_code(self) -> bool:
        return self.code not in (None, str(self.region_code))

    @property
    def cells(self) -> Row:
        name, title, region = map(encodable, (self.name, self.title, self.region_name))
        return name, title, self.country_code, region, self.region_code


class TableColumns:
    """With `years`, each has a column. `codes` is for a table that describes its projections."""

    def __init__(
        self,
        choice: Choice,
        origins: Sequence[Origin],
        years: Sequence[int] | None = None,
        *,
        codes: bool = False,
    ) -> None:
        self.choice, self.years = choice, years
        fixed = choice.columns
        self._measures = [name for name in fixed if name not in _TYPES]
        if years is not None:
            keys = [name for name in fixed[1:] if name in _TYPES]
            fixed = (*keys, *["indicator"] * (len(self._measures) > 1), *map(str, years))
        self._given = (*fixed, *choice.label_columns)
        has_other_ages = bool(choice.age_groups or choice.quantiles) or len({one.ages for one in origins}) > 1
        wanted = {
            "years_in_a_step": choice.has_periods and any(one.step > 1 for one in origins),
            "last_age": choice.is_counts_by_age and has_other_ages,
            "unit": choice.scale != "units",
            "date" if years is None else "day": choice.on is not None,
            "quantile": bool(choice.quantiles),
            "projections": bool(choice.quantiles),
            "area_code": codes and any(one.has_text_code for one in origins),
        }
        self._added = [name for name, is_wanted in wanted.items() if is_wanted]
        self.types: dict[str, type] = {name: _TYPES.get(name, float) for name in (*self._given, *self._added)}
        self._unit = cache(lambda name: measure_of(choice, name).unit)

    def rows(self, origin: Origin, rows: Sequence[Row]) -> Sequence[Row]:
        """From one projection's `rows_of`."""
        if self.years is not None:
            rows = self._across(rows, self.years)
        if not self._added:
            return rows
        columns = zip(*(self._cells(name, origin, rows) for name in self._added), strict=True)
        return [row + added for row, added in zip(rows, columns, strict=True)]

    def _cells(self, name: str, origin: Origin, rows: Sequence[Row]) -> Iterable[Any]:
        def by(column: str, cell: Callable[[Any], Any]) -> list[Any]:
            index = self._given.index(column)
            return [cell(row[index]) for row in rows]

        choice, on = self.choice, self.choice.on
        if name == "last_age":
            return by("age", last_ages(by("age", int), choice).get)
        if name == "unit":
            return (
                [choice.scale] * len(rows) if choice.is_counts_by_age else by(choice.columns[1], self._unit)
            )
        if on and name == "date":
            return by("year", lambda year: same_day_in(year, on.month, on.day).isoformat())
        if on and name == "day":
            return [on._replace(year=None).in_words] * len(rows)
        return [getattr(origin, {"years_in_a_step": "step", "area_code": "code"}.get(name, name))] * len(rows)

    def _across(self, rows: Sequence[Row], years: Sequence[int]) -> list[Row]:
        """A column a year. A table with several columns of figures gets a row for each."""
        measures, end = self._measures, len(self.choice.columns)
        start = end - len(measures)
        by_key: dict[tuple[Row, Row], dict[int, float]] = {}
        for row in rows:
            key, labels = row[1:start], row[end:]
            for measure, value in zip(measures, row[start:end], strict=True):
                by_key.setdefault(((*key, measure) if len(measures) > 1 else key, labels), {})[row[0]] = value
        return [(*key, *map(values.get, years), *labels) for (key, labels), values in by_key.items()]


def described(columns: TableColumns) -> dict[str, type]:
    return {name: _TYPES[name] for name in DESCRIPTION} | columns.types
