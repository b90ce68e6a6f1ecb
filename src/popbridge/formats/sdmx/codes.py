"""The data structure's names and codes, and a projection's series in those terms."""

import re
from collections.abc import Collection, Iterator, Mapping
from functools import cache

from attrs import frozen

from popbridge.analysis.indicators import INDICATORS, indicators
from popbridge.errors import Note, Place, PopbridgeError, detail
from popbridge.formats._tabular.collector import Collector, Spot, place_of, year_in
from popbridge.formats._tabular.flatten import VariableTable
from popbridge.formats._tabular.number_runs import Run
from popbridge.formats._tabular.settings import unknown_name
from popbridge.formats._tabular.variables import VARIABLES
from popbridge.io.numbers import quoted
from popbridge.model import Projection
from popbridge.model.ages import HIGHEST_OPEN_AGE, LOWEST_OPEN_AGE, STAY
from popbridge.model.fields import whole_code

AGENCY, STRUCTURE, VERSION = "POPBRIDGE", "PROJECTION", "1.0"
DIMENSIONS = ("FREQ", "REF_AREA", "INDICATOR", "SEX", "AGE", "ITEM")
NOT_APPLICABLE, TOTAL = "_Z", "_T"
SETTING, SUMMARY = "SETTING", "SUMMARY_"
SEX_CODES = {"male": "M", "female": "F", "": TOTAL}

_SEXES = {code: sex for sex, code in SEX_CODES.items()}
_VARIABLES = {name.upper().replace(".", "_"): variable for name, variable in VARIABLES.items()}
_INDICATOR_CODES = {variable: code for code, variable in _VARIABLES.items()}
_TABLE_CELL = re.compile(r"R(\d+)C(\d+)")


@frozen
class DataSeries:
    """`key` has a code for each of DIMENSIONS."""

    key: tuple[str, ...]
    unit: str
    years: Collection[int]
    values: Collection[float]


@cache
def age_codes() -> dict[str, str]:
    """Label -> code, spelled as in SDMX's cross-domain list of ages."""
    return {
        "": TOTAL,
        **{str(age): f"Y{age}" for age in range(HIGHEST_OPEN_AGE)},
        "1-4": "Y1T4",
        **{f"{age}-{age + 4}": f"Y{age}T{age + 4}" for age in range(0, HIGHEST_OPEN_AGE + 1, 5)},
        **{f"{age}+": f"Y_GE{age}" for age in range(LOWEST_OPEN_AGE, HIGHEST_OPEN_AGE + 1)},
        STAY: "STAY",
    }


@cache
def _age_labels() -> dict[str, str]:
    return {code: label for label, code in age_codes().items()}


@cache
def unit_code(unit: str) -> str:
    return re.sub(r"\W+", "_", unit.replace(",", "")).upper()


def codelists() -> dict[str, dict[str, str]]:
    """Component -> code -> name."""
    units = [one.unit for one in VARIABLES.values()] + [one.unit for one in INDICATORS.values()]
    special = {TOTAL: "All ages", "STAY": "Staying in the open age group"}
    return {
        "FREQ": {"A": "Annual"},
        "INDICATOR": {
            **{
                code: one.label if one.label[0].isupper() else f"Stored {one.label}"
                for code, one in _VARIABLES.items()
            },
            **{SUMMARY + name.upper(): f"Summary: {one.label}" for name, one in INDICATORS.items()},
            SETTING: "A setting, in the attributes SETTING_NAME and SETTING_TEXT",
        },
        "SEX": {"M": "Male", "F": "Female", TOTAL: "Both sexes, or no split by sex"},
        "AGE": {code: special.get(code, label) for label, code in age_codes().items()},
        "UNIT_MEASURE": {unit_code(unit): unit for unit in units},
    }


def area_code(projection: Projection) -> str:
    country = NOT_APPLICABLE if projection.country_code is None else f"{projection.country_code:03}"
    # These are all the characters that SDMX allows in a code. A setting has the code as it was given.
    region = re.sub(r"[^A-Za-z0-9_@$-]", "_", whole_code(projection) or "")
    return f"{country}_{region}" if region else country


def setting_key(projection: Projection, number: int) -> tuple[str, ...]:
    return ("A", area_code(projection), SETTING, TOTAL, TOTAL, f"S{number}")


def series_of(projection: Projection, tables: list[VariableTable], notes: list[Note]) -> Iterator[DataSeries]:
    start = ("A", area_code(projection))
    for table in tables:
        variable, years = table.variable, table.years or (projection.first_year,)
        for label, values in zip(table.labels, table.values.T.tolist(), strict=True):
            if variable.axis == "table":
                age, item = TOTAL, label.replace("row ", "R").replace(" column ", "C")
            else:
                age, item = age_codes()[label], NOT_APPLICABLE
            key = (*start, _INDICATOR_CODES[variable], SEX_CODES[table.sex], age, item)
            yield DataSeries(key, unit_code(variable.unit), years, values)
    if projection.results is None:
        notes.append(
            detail(
                "no-results",
                "no results are stored, so only the inputs were written; `popbridge.run()` adds them",
            )
        )
        return
    for name, by_year in indicators(projection).items():
        key = (*start, SUMMARY + name.upper(), TOTAL, TOTAL, NOT_APPLICABLE)
        yield DataSeries(key, unit_code(INDICATORS[name].unit), by_year.keys(), by_year.values())


def collect(collector: Collector, key: Mapping[str, str], period: str, value: object, spot: Spot) -> None:
    """One observation, or a run of them. The summary follows from the rest, and is not read."""
    indicator, sex, age = (key.get(name, "").upper() for name in ("INDICATOR", "SEX", "AGE"))
    if indicator.startswith((SUMMARY, SETTING)):
        if isinstance(value, Run):
            # Its numbers must not gainsay the decimal mark.
            collector.numbers(value.split()[1])
        return
    if indicator not in _VARIABLES:
        raise unknown_name(indicator, list(_VARIABLES), "an INDICATOR code", place_of(spot))
    for name, code, known in (("SEX", sex, _SEXES), ("AGE", age, _age_labels())):
        if code not in known:
            message = f"{quoted(code)} is not in the code list for {name}"
            raise PopbridgeError(message, place_of(spot), code="unknown-name")
    cell = _TABLE_CELL.fullmatch(key.get("ITEM", "").upper())
    label = f"row {cell[1]} column {cell[2]}" if cell else _age_labels()[age]
    collector.add(_VARIABLES[indicator], _SEXES[sex], year_in(period, spot), label, value, spot)


def foreign(place: Place, *, is_csv: bool) -> PopbridgeError:
    step = "" if is_csv else "download it as SDMX-CSV, and "
    message = (
        f"this SDMX file is not a projection: it does not follow the structure {AGENCY}:{STRUCTURE}; "
        f"to start a projection from its population, {step}use `popbridge.new(population=FILE)`"
    )
    return PopbridgeError(message, place, code="not-a-projection")
