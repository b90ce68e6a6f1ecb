"""From what was found in a file to a Projection, with a note on each input as it was understood."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from itertools import pairwise
from typing import Any

import numpy as np

from popbridge.errors import Note, Place, PopbridgeError, detail
from popbridge.formats.demproj3 import plausibility
from popbridge.formats.demproj3.raw_inputs import Inputs, RawInput, When
from popbridge.io.numbers import quoted
from popbridge.model import (
    SEXES,
    AgeSeries,
    Array,
    Fertility,
    Migration,
    Mortality,
    Population,
    Projection,
    Series,
    SexAgeSeries,
    SexSeries,
    Urban,
)
from popbridge.model.metadata import SCALE_DIGITS

_NEEDED = (
    *("first_year", "final_year", "scale", "population_male", "population_female", "tfr"),
    *("life_expectancy_male", "life_expectancy_female", "model_table"),
)
_AGE_GROUPS = range(14, 22)
_MOTHER_GROUPS = 7

_COALE_DEMENY = "(?:(?:coale demeny|cd|c d) ?)?"
_UN = "(?:(?:united nations|un|u n) ?)?"
# Each name in the model -> how a file may spell it, in lower case and with punctuation as spaces.
_SCALES = {"units": "units|persons|1", "thousands": "thousands?|1 ?000", "millions": "millions?|1 ?000 ?000"}
_METHODS = {"five-year": "five year", "demproj4": "demproj ?4"}
_FAMILIES = {
    **{f"cd-{region}": _COALE_DEMENY + region for region in ("west", "north", "east", "south")},
    "un-general": f"{_UN}(?:general|gen)",
    "un-latin-america": f"{_UN}(?:latin american?|la)",
    "un-chile": f"{_UN}chile(?:an)?",
    "un-south-asia": f"{_UN}(?:south asian?|sa)",
    "un-far-east": f"{_UN}(?:far east(?:ern)?|(?:far )?east asian?|ea)",
}
_FERTILITY_TABLES = {
    "un-sub-saharan-africa": f"{_UN}sub saharan africa",
    "un-arab": f"{_UN}arab",
    "un-asia": f"{_UN}asia",
    "un-average": f"{_UN}average",
}


def interpret(inputs: Inputs, place: Place, notes: list[Note]) -> Projection:
    needed = list(_NEEDED)
    if any(name.startswith("migration") for name in inputs):
        needed += [f"migration_{sex}" for sex in SEXES]
    if any(name.startswith("migration_shares") for name in inputs):
        needed += [f"migration_shares_{sex}" for sex in SEXES]
    if missing := [name for name in needed if name not in inputs]:
        raise PopbridgeError(
            Note("this input was not found", place.at(field=name), code="missing-value") for name in missing
        )
    return _Interpreter(inputs, place, notes).projection()


class _Interpreter:
    """A fault in an input's shape is raised at once; implausible values are all reported together."""

    def __init__(self, inputs: Inputs, place: Place, notes: list[Note]) -> None:
        self.inputs, self.place, self.notes = inputs, place, notes
        self.faults: list[Note] = []
        first, final = self.year("first_year"), self.year("final_year")
        if final <= first or (final - first) % 5:
            message = f"the years {first} to {final} cannot be divided into five-year periods"
            raise PopbridgeError(message, inputs["final_year"].place, code="not-five-year-periods")
        self.years = range(first, final + 1)
        self.scale: Any = self.name("scale", _SCALES)

    def understood(self, name: str, message: str) -> None:
        self.notes.append(detail("read-as", message, self.inputs[name].place))

    def assumed(self, name: str, default: str) -> None:
        message = f"this input is not in the file, so {default} is assumed"
        self.notes.append(detail("default-taken", message, self.place.at(field=name)))

    def check(self, name: str, messages: Iterable[str]) -> None:
        self.faults += [
            Note(message, self.inputs[name].place, code="implausible-value") for message in messages
        ]

    def year(self, name: str) -> int:
        found = self.inputs[name]
        if len(found.numbers) != 1 or found.numbers[0] % 1:
            raise PopbridgeError("expected one whole year", found.place, code="not-a-year")
        for message in plausibility.outside(np.array(found.numbers), plausibility.YEARS):
            raise PopbridgeError(f"the year {message}", found.place, code="implausible-value")
        return int(found.numbers[0])

    def name(self, name: str, known: Mapping[str, str]) -> str:
        found = self.inputs[name]
        plain = " ".join(re.findall(r"[^\W_]+", (found.text or "").casefold()))
        for meaning, spelling in known.items():
            if re.fullmatch(spelling, plain):
                return meaning
        message = f"{quoted(found.text or '')} is not one of {', '.join(known)}"
        raise PopbridgeError(message, found.place, code="unknown-name")

    def numbers(self, name: str, digits: int = 0) -> Array:
        found = self.inputs[name]
        # Moving the point in the spelling keeps 1.1 thousand at exactly 1,100.
        values = np.array([float(Decimal(repr(value)) * 10**digits) for value in found.numbers])
        if not values.size or np.abs(values).max() > 1e15:
            message = "this input has no numbers, or has a number that is far too large"
            raise PopbridgeError(message, found.place, code="implausible-value")
        return values

    def over_time(self, name: str, values: Array) -> tuple[Array, list[int] | None, str]:
        """Values and years for a series, and how they were taken. A period's value holds all through it."""
        found = self.inputs[name]
        if found.times is None and len(values) == 1:
            return values[0], None, "throughout"
        times = self._times(found, len(values))
        first, last = (
            f"{start}" if start == end else f"{start}-{end}" for start, end in (times[0], times[-1])
        )
        if times[0][0] == times[0][1]:
            return values, [year for year, _ in times], f"from {first} to {last}"
        years = [year for start, end in times for year in (start + 1, end)]
        return np.repeat(values, 2, axis=0), years, f"over the periods {first} to {last}"

    def _times(self, found: RawInput, count: int) -> list[When]:
        fifth = self.years[::5]
        periods, points = list(pairwise(fifth)), [(year, year) for year in fifth]
        span = f"{fifth[0]} to {fifth[-1]}"
        if found.times is None:
            times = points if found.by_year else periods
            if count != len(times):
                kind = "every fifth year" if found.by_year else "each period"
                message = f"found {count} values; expected 1, or {len(times)}, for {kind} from {span}"
                raise PopbridgeError(message, found.place, code="wrong-length")
            return times
        times = list(found.times)
        is_years = all(start == end for start, end in times) and times == sorted(set(times))
        if times != periods and not (is_years and (times[0], times[-1]) == (points[0], points[-1])):
            message = (
                f"expected all the five-year periods from {span} in order, or years in order that start with "
                f"{fifth[0]} and end with {fifth[-1]}"
            )
            raise PopbridgeError(message, found.place, code="year-not-covered")
        return times

    def series(self, name: str, values: Array, what: str, limits: tuple[float, float] | None) -> Series:
        if limits:
            self.check(name, plausibility.outside(values, limits))
        spread, years, when = self.over_time(name, values)
        ends = f"{values[0]:,.10g}" if years is None else f"{values[0]:,.10g} to {values[-1]:,.10g}"
        self.understood(name, f"{what} {ends} {when}")
        return Series(spread, years)

    def projection(self) -> Projection:
        method: Any = self.name("method", _METHODS) if "method" in self.inputs else "five-year"
        self.understood("first_year", f"{self.years[0]} to {self.years[-1]}, by the {method} method")
        population = self.population()
        fertility, mortality, migration = self.fertility(), self.mortality(), self.migration(population)
        urban = self.urban()
        if self.faults:
            raise PopbridgeError(dict.fromkeys(self.faults))
        title = self.inputs["title"].text if "title" in self.inputs else None
        return Projection(
            title=title or "",
            first_year=self.years[0],
            final_year=self.years[-1],
            method=method,
            scale=self.scale,
            population=population,
            fertility=fertility,
            mortality=mortality,
            migration=migration,
            urban=urban,
        )

    def population(self) -> Population:
        sexes: list[Array] = []
        for sex in SEXES:
            name = f"population_{sex}"
            counts = self.numbers(name, SCALE_DIGITS[self.scale])
            if len(counts) not in ([len(sexes[0])] if sexes else _AGE_GROUPS):
                expected = f"{len(sexes[0])}, as for males" if sexes else "14 (to 65+) to 21 (to 100+)"
                message = f"found {len(counts)} age groups; expected {expected}"
                raise PopbridgeError(message, self.inputs[name].place, code="wrong-length")
            self.check(name, plausibility.population(counts))
            oldest = f"{counts[-1]:,.0f} aged {5 * len(counts) - 5}+"
            self.understood(name, f"{counts.sum():,.0f} {sex}s, from {counts[0]:,.0f} aged 0-4 to {oldest}")
            sexes.append(counts)
        self.check("population_female", plausibility.sex_balance(*sexes))
        return Population(*sexes)

    def fertility(self) -> Fertility:
        tfr, name = self.series("tfr", self.numbers("tfr"), "TFR", plausibility.TFR), "sex_ratio_at_birth"
        if name not in self.inputs:
            self.assumed(name, "105")
            return Fertility(tfr, self.fertility_pattern())
        per_hundred = self.numbers(name, digits=2 if self.numbers(name).max() < 2 else 0)
        ratio = self.series(name, per_hundred, "boys per 100 girls:", plausibility.SEX_RATIO_AT_BIRTH)
        return Fertility(tfr, self.fertility_pattern(), ratio)

    def fertility_pattern(self) -> str | AgeSeries:
        name = "fertility_shares"
        if name not in self.inputs:
            self.assumed(name, "un-average")
            return "un-average"
        if self.inputs[name].text is not None:
            table = self.name(name, _FERTILITY_TABLES)
            self.understood(name, f"the fertility pattern {table}")
            return table
        values = self.numbers(name)
        if len(values) % _MOTHER_GROUPS:
            message = f"found {len(values)} shares; expected sets of 7, for ages 15-19 to 45-49"
            raise PopbridgeError(message, self.inputs[name].place, code="wrong-length")
        rows = values.reshape(-1, _MOTHER_GROUPS)
        self.check(name, plausibility.fertility_shares(rows))
        spread, years, when = self.over_time(name, rows)
        first = " ".join(f"{share:g}" for share in rows[0])
        self.understood(name, f"shares of fertility {when}, starting at {first} for ages 15-19 to 45-49")
        return AgeSeries(spread, years)

    def mortality(self) -> Mortality:
        male, female = (
            self.series(name, self.numbers(name), f"{sex} life expectancy", plausibility.LIFE_EXPECTANCY)
            for sex in SEXES
            for name in [f"life_expectancy_{sex}"]
        )
        self.check(
            "life_expectancy_female", plausibility.sex_gap(male.dense(self.years), female.dense(self.years))
        )
        model = self.name("model_table", _FAMILIES)
        self.understood("model_table", f"the model life table {model}")
        return Mortality(SexSeries(male, female), model)

    def migration(self, population: Population) -> Migration | None:
        if "migration_male" not in self.inputs:
            self.assumed("migration", "no migration")
            return None
        net, patterns = [], []
        for sex, people in zip(SEXES, population.counts, strict=True):
            name = f"migration_{sex}"
            values = self.numbers(name, SCALE_DIGITS[self.scale])
            self.check(name, plausibility.migration(values, people.sum()))
            net.append(self.series(name, values, f"net {sex} migrants a year:", None))
            if (name := f"migration_shares_{sex}") in self.inputs:
                patterns.append(shares := self.numbers(name))
                if len(shares) != len(people):
                    message = f"found {len(shares)} age groups; expected {len(people)}, as in the population"
                    raise PopbridgeError(message, self.inputs[name].place, code="wrong-length")
                if values.any() or shares.any():
                    self.check(name, plausibility.shares(shares[None]))
                self.understood(name, f"shares of {sex} migrants, the largest from age {5 * shares.argmax()}")
        if not any(series.values.any() for series in net):
            return None
        if not patterns:
            self.assumed("migration_shares", "the rogers-castro age pattern")
        return Migration(SexSeries(*net), SexAgeSeries(*patterns) if patterns else "rogers-castro")

    def urban(self) -> Urban | None:
        name = "urban_percent"
        if name not in self.inputs:
            return None
        values, found = self.numbers(name), self.inputs[name]
        if len(values) > 1 and (found.times[0][0] != found.times[0][1] if found.times else not found.by_year):
            message = "the percent urban must be given for years, not for periods"
            raise PopbridgeError(message, found.place, code="not-a-year")
        if 0 < values.max() < 1:
            self.check(name, ["all the values are below 1, so they look like proportions; give percentages"])
        percent = self.series(name, values, "percent urban:", plausibility.PERCENT)
        return Urban(percent=percent) if values.any() else None
