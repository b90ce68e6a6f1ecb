"""The workbook's sheets and the words on them."""

import zlib
from collections.abc import Iterable

import numpy as np

from popbridge.formats._tabular.settings import CAPTIONS
from popbridge.model.checksum import single_precision

SETTINGS, SOURCES, SUMMARY, INDICATORS, RECORD = (
    "Settings",
    "Sources",
    "Summary",
    "Stored indicators",
    "Record",
)

# Key -> (its label, what it means).
SETTING_LABELS = {key: (caption.label, caption.meaning) for key, caption in CAPTIONS.items()} | {
    "scale": ("Scale in other files", "This workbook is always in persons.")
}

# What a reader should know of a variable's sheet, where its label and unit do not say it all.
REMARKS = {
    "population": "In the first year.",
    "fertility.pattern": "They set the shape; the TFR sets the level.",
    "fertility.pattern.coale_trussell": "Reshaped to give each year's TFR.",
    "fertility.pattern.start": "They move to the final pattern in step with the TFR.",
    "mortality.life_expectancy": "Without extra deaths.",
    "mortality.model.qx": "Moved to each year's life expectancy.",
    "mortality.survival": "Into each age; 'Stay' is within the open group. These decide the deaths.",
    "migration.net": "All net migrants a year, negative for emigration.",
    "migration.pattern": "They spread net migration over the ages.",
    "migration.counts": "Net migrants a year. The Net migration sheet shows their totals, and can set them.",
    "migration.rates": "For each year.",
    "extra_deaths": "AIDS deaths, and others from outside the life table.",
    "urban.percent": "Type 45 or 45%.",
    "urban.growth.observed_weight": "Of the first year's difference in growth.",
    "results.deaths": "From all causes.",
}


def fingerprint(numbers: Iterable[object], *, steady: bool = True) -> str:
    """Of a sheet's numbers in any order, to the digits that every spreadsheet keeps."""
    values = single_precision([cell for cell in numbers if isinstance(cell, (float, int))], steady=steady)
    return f"x{zlib.crc32(np.sort(values).tobytes()):08x}"
