"""The workbook's sheets and the words on them."""

import zlib
from collections.abc import Iterable

import numpy as np

SETTINGS, SOURCES, SUMMARY, INDICATORS, RECORD = (
    "Settings",
    "Sources",
    "Summary",
    "Stored indicators",
    "Record",
)

# Key -> (its label, what it means).
SETTING_LABELS = {
    "title": ("Title", ""),
    "country_code": ("Country code", "The numeric ISO 3166 code."),
    "region_name": ("Region name", "Blank for a whole country."),
    "region_code": ("Region code", ""),
    "first_year": ("First year", "The year of the Population sheet."),
    "final_year": ("Final year", "Past its last given year, each input stays level."),
    "base_month": ("Base month", "With the day, the date of the first population. Optional."),
    "base_day": ("Base day", ""),
    "method": ("Method", "How each step is computed."),
    "scale": ("Scale in other files", "This workbook is always in persons."),
    "fertility.pattern": ("Fertility model", "Blank where a sheet gives the age pattern of fertility."),
    "fertility.pattern.end": ("Final fertility model", "The model that the first pattern moves towards."),
    "mortality.model": ("Model life table", "Not used where there is a Survival sheet."),
    "mortality.gains": ("Life expectancy gains", "The UN's pace after the last given year. Optional."),
    "migration.pattern": ("Migration model", "Blank where a sheet gives the age pattern of migration."),
    "urban.urban_name": ("Urban name", ""),
    "urban.rural_name": ("Rural name", ""),
    "urban.growth.urban": ("Urban growth", "Percent a year, in the first year."),
    "urban.growth.rural": ("Rural growth", "Percent a year, in the first year."),
}

# Variable -> (decimals shown, what a reader should know).
SHEET_NOTES = {
    "population": (0, "In the first year."),
    "fertility.tfr": (2, ""),
    "fertility.pattern": (2, "They set the shape; the TFR sets the level."),
    "fertility.pattern.coale_trussell": (3, "Reshaped to give each year's TFR."),
    "fertility.pattern.start": (2, "They move to the final pattern in step with the TFR."),
    "fertility.pattern.end": (2, ""),
    "fertility.sex_ratio_at_birth": (1, ""),
    "mortality.life_expectancy": (1, "Without extra deaths."),
    "mortality.model": (5, ""),
    "mortality.model.qx": (5, "Moved to each year's life expectancy."),
    "mortality.survival": (5, "Into each age; 'Stay' is within the open group. These decide the deaths."),
    "migration.net": (0, "Net migrants a year, negative for emigration."),
    "migration.pattern": (2, "They spread net migration over the ages."),
    "migration.counts": (1, "Net migrants a year, added to any on the Net migration sheet."),
    "migration.rates": (5, "For each year."),
    "extra_deaths": (1, "AIDS deaths, and others from outside the life table."),
    "urban.percent": (1, "Type 45 for 45%."),
    "urban.growth.observed_weight": (2, "Of the first year's difference in growth."),
    "results.deaths": (0, "From all causes."),
}


def fingerprint(numbers: Iterable[object]) -> str:
    """Of a sheet's numbers in any order, to the digits that every spreadsheet keeps."""
    with np.errstate(over="ignore"):
        values = np.array([cell for cell in numbers if isinstance(cell, float | int)], dtype="<f4")
    return f"x{zlib.crc32(np.sort(values + np.float32(0)).tobytes()):08x}"
