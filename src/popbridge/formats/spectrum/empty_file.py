"""The empty `.DP` and `.PJN` that a projection with no original is written into.

The tags, labels and row counts are those that Spectrum's DemProj-only files have for demography.
"""

from collections.abc import Iterable, Iterator

from popbridge.demography.published import constants
from popbridge.formats.spectrum.calc_year import Row, empty_blocks
from popbridge.formats.spectrum.layouts import DESCRIPTION, LAYOUTS, MODULES, MORTALITY_COPIES, OPEN_AGE
from popbridge.io.spectrum_labels import SOURCE_LABELS

VERSIONS = {"midyear": "6.13", "calendar": "6.29"}

# Tag -> (its heading, the label of its one value or None, that value).
_SETTINGS = {
    "<VersionNum MV2>": ("", None, "5.1"),
    "<FileTitle MV2>": ("", None, "DP FILE TITLE"),
    "<ASFRNum MV>": ("Age Distribution of Fertility (%) - Using model table", None, 5),
    "<ASFRCustomFlag MV>": ("", None, 0),
    "<ModelLifeFileName MV2>": ("Model Life File Name", "Custom Life Table Name", "Custom"),
    "<UseFYrSingleAges MV2>": ("Use First Year Single Ages", "Use First Year Single Age Inputs", 1),
    "<EnterCOVID19Deaths_MV>": ("Enter COVID-19 deaths", "Not entering COVID-19 deaths", 0),
    "<RegionalAdjustPopCBState MV>": ("", None, 0),
    "<LifeTableNum MV2>": ("Regional model life tables", "Life Table Number", 10),
    "<ProjectionValid MV2>": ("", None, 0),
    "<EdAdSource MV>": ("", None, 0),
    "<EdDmSource MV>": ("", None, 0),
    "<SurvRate1970 MV>": ("", None, ""),
    "<RegionalAdjustPopFName MV>": ("", None, ""),
    "<RegionalAdjustPopFDate MV>": ("", None, ""),
}
_PATTERN_LABELS = {
    "un-sub-saharan-africa": "UN sub-Saharan Africa",
    "un-arab": "UN Arab",
    "un-asia": "UN Asia",
    "un-average": "Average",
}
_PATTERN_LEVELS = range(2, 8)
_DEFAULT_RATIOS = 85
OWN_TAGS = {layout.tag for layouts in LAYOUTS.values() for layout in layouts} | {
    *_SETTINGS,
    *("<CustomFileYears MV>", "<CustomPopStopRescalingYear MV>", "<ASFRTables MV>"),
    "<RegionalAdjustPopData MV2>",
}


def _block(tag: str, heading: str, *rows: Row, value: Row = ()) -> Iterator[Row]:
    yield from ((tag,), ("", heading), ("", "<Value>", *value))
    yield from (("", *row) for row in rows)
    yield ("<End>",)


def _by_sex(headings: tuple[str, str], labels: list[str]) -> list[Row]:
    return [("" if index else heading, label) for heading in headings for index, label in enumerate(labels)]


def empty_copies(names: Iterable[str], columns: int) -> Iterator[Row]:
    """The blocks for default copies of mortality, filled with zeros."""
    bounds = ("Gender bounds", "", 1, 2)
    sexes = [(sex, "", *[0] * columns) for sex in ("Males", "Females")]
    ratios = [("Survival bounds", "", 0, _DEFAULT_RATIOS - 1), *sexes * _DEFAULT_RATIOS]
    for name in names:
        yield from _block(
            LAYOUTS[name][0].tag, "", bounds, *(ratios if name == "default_survival" else sexes)
        )


def _pattern_tables() -> Iterator[Row]:
    published = constants("fertility_patterns")
    rows = [
        ("" if index else label, *(f"{share:g}" for share in published[f"{name} {tfr}"]))
        for name, label in _PATTERN_LABELS.items()
        for index, tfr in enumerate(_PATTERN_LEVELS)
    ]
    return _block("<ASFRTables MV>", "ASFR model tables", *(("", *row) for row in rows[1:]), value=rows[0])


def _no_rescaling(years: range) -> Iterator[Row]:
    labels = [*(f"Age: {age}" for age in range(OPEN_AGE + 1)), "All Ages"]
    rows = [(*row, *[0] * len(years)) for row in _by_sex(("Males", "Females"), labels)]
    yield from _block("<CustomFileYears MV>", "", value=("", -1, -1))
    yield from _block("<CustomPopStopRescalingYear MV>", "", value=("", years[-1]))
    yield from _block("<RegionalAdjustPopData MV2>", "Regional Adjusted Population Data", *rows)


def empty_dp(years: range, method: str, calc_year: int) -> Iterator[Row]:
    computed = years[years.index(calc_year) :]
    ages, blank = range(OPEN_AGE + 1), [""] * (OPEN_AGE + 1)
    groups = [*(f"age: {age}-{age + 4} " for age in range(0, OPEN_AGE, 5)), f"age: {OPEN_AGE}-Up "]
    zeros = ("All ages", "", *[0] * len(computed))
    yield from (("Tag", "Description", "Notes", "Data"), ())
    yield from _block("<FirstYear MV2>", "", value=("", years[0]))
    yield from _block("<FinalYear MV2>", "", value=("", years[-1]))
    yield from _block("<ValidVers MV>", "", value=("", VERSIONS[method]))
    for tag, (heading, label, value) in _SETTINGS.items():
        yield from (
            _block(tag, heading, (label, "", value)) if label else _block(tag, heading, value=("", value))
        )
    provider, version, first, *others = SOURCE_LABELS.values()
    notes = [("", "", label) for label in others]
    yield from _block("<DPSources MV>", "", ("", version), ("", "Sources", first), *notes, value=(provider,))
    people = [("", f"{sex}; Age {age}") for sex in ("Males", "Females") for age in ages]
    yield from _block("<BigPop MV3>", "First year population single age", *people, value=("", *years))
    yield from _block("<TFR MV>", "Total fertility rate")
    yield from _block(
        "<ASFR MV>", "Age Distribution of Fertility (%) - Entered from keyboard", *[()] * 7, value=("", 5)
    )
    yield from _block("<UNPopASFR MV>", "", *[()] * 7, value=("", 5))
    yield from _block("<SexBirthRatio MV>", "Birth ratio (male births per 100 female births)")
    yield from _block(
        "<LE MV2>", "Life expectancy", *[(f"LE - {sex} - Input Assumption",) for sex in ("Male", "Female")]
    )
    yield from _block(
        "<MigrRate MV2>",
        "Total net migrants per year",
        ("Male Migration",),
        ("All ages",),
        ("Female Migration",),
        ("All ages",),
    )
    migrants = _by_sex(("Male Migration", "Female Migration"), groups)
    yield from _block("<MigrAgeDist MV2>", "Percent distribution of migrants by age", *migrants)
    covid = "Total COVID-19 deaths per year"
    yield from _block(
        "<COVID19DeathRate_MV>", covid, (f"{covid} (male)",), zeros, (f"{covid} (female)",), zeros
    )
    for tag, name in (("<IMR MV2>", "IMR"), ("<CMR MV2>", "U5MR")):
        yield from _block(tag, "", *[(f"{name} - {sex}",) for sex in ("Male", "Female", "Total")])
    yield from _block("<Births MV>", "")
    yield from _block("<Deaths MV2>", "", *_by_sex(("Deaths - Male", "Deaths - Female"), blank[:18]))
    yield from _block(
        "<DeathsByAge MV2>", "", *_by_sex(("Single Age Deaths Male", "Single Age Deaths FeMale"), blank)
    )
    ratios = [*(f"Age: {age}" for age in ages), f"Age: {OPEN_AGE}+"]
    yield from _block("<SurvRate MV2>", "", *_by_sex(("Males", "Females"), ratios))
    yield from _block("<AdjLE MV>", "", (), (), value=("", *[0] * len(computed)))
    aids = _by_sex(("Single Age AIDS Deaths Male", "Single Age AIDS Deaths FeMale"), blank)
    yield from _block("<AidsDeathsByAge MV2>", "", *aids)
    yield from _no_rescaling(computed)
    yield from _pattern_tables()
    yield from empty_copies(MORTALITY_COPIES.values(), len(computed))
    if computed != years:
        yield from empty_blocks()


def empty_pjn(years: range, method: str, calc_year: int, dp_name: str) -> Iterator[Row]:
    version = VERSIONS[method]
    sections: dict[str, dict[str, list[Row]]] = {
        "<Projection General>": {
            "Projection file version": [("Projection File Version 4.0",)],
            "Spectrum version number": [(version,)],
        },
        "<Projection Version Details>": {
            "Spectrum Version Number": [(version,)],
            "Spectrum Beta Number": [(0,)],
        },
        DESCRIPTION["title"][0]: {DESCRIPTION["title"][1]: [()]},
        "<Projection Year Details>": {
            "First year": [(years[0],)],
            "Final year": [(years[-1],)],
            "Calc year": [(calc_year,)],
        },
        DESCRIPTION["country_code"][0]: {DESCRIPTION["country_code"][1]: [(0,), *[()] * 6]},
        DESCRIPTION["region_name"][0]: {DESCRIPTION["region_name"][1]: [(), (0,)]},
        "<CalcStateValid>": {"CalcState valid boolean": [(int(calc_year > years[0]),)]},
        MODULES: {"Names of the files associated to each module": [(1, dp_name)]},
    }
    yield from (("Tag", "Description", "Notes", "Data"), ())
    for tag, fields in sections.items():
        yield (tag,)
        for label, values in fields.items():
            yield ("", label)
            yield from (("", "", "", *value) for value in values)
        # Readers take the blank row for the end of a list.
        yield ()
    for tag in ("<LiST Costing On?>", "<TIME Econ On?>"):
        yield from ((tag,), ("", "", "false", 0), ())
