"""Where each table stands in a `.DP`. Rows are counted down from the tag's own, which is row 0."""

from itertools import accumulate

from attrs import frozen

OPEN_AGE = 80


@frozen
class Layout:
    """`length` is the number of rows before `<End>`, where real files have shown it.

    Where they have not, `ends_block` refuses data below the last row: the rows must have moved.
    """

    tag: str
    rows: tuple[int, ...]
    length: int | None = None
    ends_block: bool = False


def _rows(*starts: int, count: int = 1, step: int = 1) -> tuple[int, ...]:
    return tuple(start + step * index for start in starts for index in range(count))


# Table -> its layouts, newest first. Those with no length are the 2016 generation's, or optional ones.
LAYOUTS: dict[str, tuple[Layout, ...]] = {
    "first_year": (Layout("<FirstYear MV2>", (2,), 3), Layout("<FirstYear MV>", (3,))),
    "final_year": (Layout("<FinalYear MV2>", (2,), 3), Layout("<FinalYear MV>", (3,))),
    "version": (Layout("<ValidVers MV>", (2,)),),
    "valid": (Layout("<ProjectionValid MV2>", (2,)),),
    "population": (
        Layout("<BigPop MV3>", _rows(3, count=162), 165),
        Layout("<BigPop MV2>", _rows(3, 246, count=81), 489),
        Layout("<BigPop MV>", _rows(3, count=162), ends_block=True),
    ),
    "population_years": (Layout("<BigPop MV3>", (2,)), Layout("<BigPop MV2>", (2,))),
    "urban_population": (Layout("<BigPop MV2>", _rows(84, 327, count=81)),),
    "tfr": (Layout("<TFR MV>", (2,), 3),),
    "fertility_shares": (Layout("<ASFR MV>", _rows(3, count=7), 10),),
    "sex_ratio_at_birth": (Layout("<SexBirthRatio MV>", (2,), 3),),
    "life_expectancy": (Layout("<LE MV2>", (3, 4), 5),),
    "survival": (
        Layout("<SurvRate MV2>", _rows(3, count=164), 167),
        Layout("<SurvRate MV>", _rows(3, 86, count=82)),
    ),
    "life_table_number": (Layout("<LifeTableNum MV2>", (3,)),),
    "net_migration": (Layout("<MigrRate MV2>", (4, 6), 7), Layout("<MigrRate MV>", (5, 8), ends_block=True)),
    "migration_shares": (
        Layout("<MigrAgeDist MV2>", _rows(3, count=34), 37),
        Layout("<MigrAgeDist MV>", _rows(8, 45, count=17, step=2), ends_block=True),
    ),
    "aids_deaths": (Layout("<AidsDeathsByAge MV2>", _rows(3, count=162), 165),),
    "births": (Layout("<Births MV>", (2,), 3),),
    "deaths": (Layout("<DeathsByAge MV2>", _rows(3, count=162), 165),),
    "grouped_deaths": (Layout("<Deaths MV2>", _rows(3, count=36), 39),),
    "e0": (Layout("<AdjLE MV>", (3, 4), 5),),
    "imr": (Layout("<IMR MV2>", (3, 4, 5), 6),),
    "u5mr": (Layout("<CMR MV2>", (3, 4, 5), 6),),
    "rescaled": (Layout("<RegionalAdjustPopCBState MV>", (2,)),),
    "covid_deaths": (Layout("<COVID19DeathRate_MV>", (4, 6)),),
    "use_urban": (Layout("<UseUrban MV2>", (3,)),),
    "sources": (Layout("<DPSources MV>", _rows(2, count=8)),),
    "single_ages": (Layout("<UseFYrSingleAges MV2>", (3,)),),
    "calc_state": (Layout("<CalcStateData MV3>", (3,)), Layout("<CalcStateData MV2>", (3,))),
    "first_year_values": (Layout("<PopbridgeFirstYear MV>", (3,)),),
    "pattern_number": (Layout("<ASFRNum MV>", (2,)),),
    "own_shares": (Layout("<ASFRCustomFlag MV>", (2,)),),
    "shares_number": (Layout("<ASFR MV>", (2,)),),
    "default_shares_number": (Layout("<UNPopASFR MV>", (2,)),),
    "default_shares": (Layout("<UNPopASFR MV>", _rows(3, count=7), 10),),
    "default_life_expectancy": (Layout("<DefaultUPDLE MV>", (4, 5), 6),),
    "default_imr": (Layout("<DefaultUPDIMR MV>", (4, 5), 6),),
    "default_u5mr": (Layout("<DefaultUPDCMR MV>", (4, 5), 6),),
    # The sexes alternate, and an index before the ratios and two after them hold zeros.
    "default_survival": (Layout("<DefaultUPDSurvRate MV>", _rows(7, 8, count=82, step=2), 175),),
}

# Table -> its rows in "first_year_values". Saved files rest on this order.
_SERIES = (
    *("tfr", "fertility_shares", "sex_ratio_at_birth", "life_expectancy", "survival", "net_migration"),
    *("migration_shares", "aids_deaths", "births", "deaths", "e0", "imr", "u5mr"),
)
_COUNTS = [len(LAYOUTS[name][0].rows) for name in _SERIES]
FIRST_YEAR_ROWS = {
    name: _rows(start, count=count)
    for name, start, count in zip(_SERIES, accumulate(_COUNTS, initial=3), _COUNTS, strict=False)
}
STATE_HEADINGS = ("Child population", "Adult population")
# The indicator in each row of a table of rates.
INDICATOR_ROWS = {
    "e0": ("e0_male", "e0_female"),
    "imr": ("imr_male", "imr_female", "imr"),
    "u5mr": ("u5mr_male", "u5mr_female", "u5mr"),
}
MORTALITY_COPIES = {name: f"default_{name}" for name in ("life_expectancy", "imr", "u5mr", "survival")}
LIFE_TABLE_FAMILIES = {
    1: "cd-west",
    2: "cd-north",
    3: "cd-east",
    4: "cd-south",
    5: "un-general",
    6: "un-latin-america",
    7: "un-chile",
    8: "un-south-asia",
    9: "un-far-east",
}
COUNTRY_SPECIFIC = 10
FERTILITY_PATTERNS = {1: "un-sub-saharan-africa", 2: "un-arab", 3: "un-asia", 4: "un-average"}
TYPED_IN, UN_COUNTRY_PATTERN = 0, 5
AIM_MODULE = "4"
# Avenir Health's importer takes any later start for one with a calc year.
USUAL_FIRST_YEAR = 1970
FIRST_CALENDAR_VERSION = 6.2
# Beside a 0 in `<ProjectionValid MV2>`. Spectrum saves a bare 0 with sound results, so that is not enough.
STALE_MARK = "popbridge: results are out of date"
APART_MARK = "popbridge: results differ from a re-run"

CALC_YEAR = ("<Projection Year Details>", "Calc year", 1)
MODULES = "<Projection Modules>"
# Field of the `.PJN` -> (tag, the label above its value, rows from that label).
DESCRIPTION = {
    "title": ("<Projection Name>", "Name of the projection", 1),
    "country_code": ("<Projection Parameters>", "Country Code", 1),
    "region_name": (
        "<Projection Parameters - Subnational Region Name2>",
        "Subnational Region Name and Code",
        1,
    ),
    "region_code": (
        "<Projection Parameters - Subnational Region Name2>",
        "Subnational Region Name and Code",
        2,
    ),
}
