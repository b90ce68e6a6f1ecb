"""Printouts in PROJCT's layout and early Spectrum sheets, built from invented figures."""

import csv
import io

import numpy as np

from popbridge.engine.running import run
from popbridge.model import (
    AgeSeries,
    Fertility,
    Migration,
    Mortality,
    MortalityPattern,
    Population,
    Projection,
    Series,
    SexAgeSeries,
    SexSeries,
)

START_RATES = np.array([0.08, 0.2, 0.22, 0.16, 0.09, 0.04, 0.01])
END_RATES = np.array([0.06, 0.19, 0.21, 0.14, 0.08, 0.03, 0.01])
USER_QX = np.array([50, 20, 6, 5, 8, 11, 13, 16, 20, 27, 37, 53, 77, 114, 170, 250]) / 1000


def printout(
    *,
    open_age=80,
    periods=10,
    every=5,
    name="NORTH",
    model="cd-north",
    migrants=(120, -80),
    between=None,
    end_rates=END_RATES,
):
    """The text, and the projection whose results it prints. `between` is {period: five levels or None}."""
    first, groups = 2000, open_age // 5 + 1
    ends = range(first + 1, first + periods + 1)
    given = {
        0: (60, 64, 4, *migrants),
        **(between or {}),
        periods - 1: (63, 67.5, round(5 * end_rates.sum(), 3), *(2 * net for net in migrants)),
    }
    levels = [
        Series.of({ends[row]: values[column] for row, values in given.items() if values[column] is not None})
        for column in range(5)
    ]
    filled = np.array([series.dense(ends) for series in levels]).T
    progress = (filled[:, 2:3] - 4) / (filled[-1, 2] - 4)
    rates = START_RATES + progress * (end_rates - START_RATES)
    base = np.round(np.outer((52_000, 50_500), 0.86 ** np.arange(groups)))
    pattern = np.pad([[10, 8, 6, 16, 30, 20, 10.0], [12, 9, 7, 22, 26, 16, 8]], ((0, 0), (0, groups - 7)))
    projection = run(
        Projection(
            first_year=first,
            final_year=ends[-1],
            method="midyear",
            population=Population(*base),
            fertility=Fertility(levels[2], AgeSeries(rates, ends), 104),
            mortality=Mortality(SexSeries(*levels[:2]), model),
            migration=Migration(SexSeries(*levels[3:]), SexAgeSeries(*pattern)),
        )
    )
    ages = [f"{age:11} -{age + 5:3}" for age in range(0, open_age, 5)] + [f"{open_age:11} +   "]
    lines = [
        "        COHORT-COMPONENT PROJECTION FOR Example Island (invented figures)",
        f"                STARTING DATE OF PROJECTION: 15 MAY  {first}",
        f"                ENDING DATE OF PROJECTION:   15 MAY  {ends[-1]}",
        f"                OUTPUT PRINTED/DISPLAYED EVERY {every:3} YEAR(S)",
        f"                POPULATION BY AGE AND SEX AT 15 MAY  {first}",
        "         AGE GROUP         MALES        FEMALES      DERIVED TOTAL",
        *(age + _people(counts, 15) for age, counts in zip(ages, base.T, strict=True)),
        "   DERIVED TOTAL" + _people(base.sum(axis=1), 15),
        f"$           THE CHOSEN MORTALITY PATTERN IS  {name}",
    ]
    if isinstance(model, MortalityPattern):
        bounds = [0, 1, *range(5, 100, 5)]
        lines.append("              AGE GROUP        MALES      FEMALES")
        for index, pair in enumerate(zip(model.male_qx, model.female_qx, strict=True)):
            lines.append(f"{bounds[index]:17} -{bounds[index + 1]:3}" + _fixed(pair, 13, 5))
    lines += [
        "                    THE CHOSEN FERTILITY PATTERN IS",
        *(ages[3 + group] + _fixed((START_RATES[group], end_rates[group]), 15, 4) for group in range(7)),
        "            DERIVED TOTAL",
        "            FERTILITY RATE" + _fixed(filled[[0, -1], 2], 15, 3),
        "            SEX RATIO AT BIRTH IS  1.04",
        "$                THE CHOSEN MIGRATION PATTERN IS                         NUMBER OF MIGRANTS",
        f"    MIGRATION PATTERN    PROPORTIONAL DISTRIBUTION    INITIAL ({first}-{first + 1})",
    ]
    for age, shares in zip([*ages, "          TOTAL "], [*pattern.T, pattern.sum(axis=1)], strict=True):
        counts = np.ravel(filled[[0, -1], 3:] * shares / 100)
        lines.append(age + _fixed((*shares, *shares / 100), 15, 3) + _fixed(counts, 10, 0))
    spans = [f"     {end - 1}-{end}" for end in ends]
    lines += ["$", "          ASSUMED MORTALITY, FERTILITY AND MIGRATION LEVELS", "    " + "-" * 80]
    for row, span in enumerate(spans):
        cells = zip(given.get(row, ()), (2, 2, 3, 0, 0), strict=False)
        lines.append(
            span + "".join(" " * 14 if x is None else _fixed([x], 14, digits) for x, digits in cells)
        )
    lines += ["    " + "-" * 80, "$              INTERPOLATED MORTALITY AND FERTILITY LEVELS"]
    for span, row, by_age in zip(spans, filled, rates, strict=True):
        lines.append(span + _fixed(row[:2], 15, 2) + _fixed(row[2:3], 19, 3) + _fixed(by_age, 8, 4))
    lines.append("$               INTERPOLATED MIGRATION LEVELS")
    lines += [span + _fixed(row[3:], 20, 3) for span, row in zip(spans, filled, strict=True)]
    for index in range(0, periods + 1, every):
        lines += _printed_year(projection.results, index)
    return "".join(f"{line.rstrip()}\n" for line in lines), projection


def _fixed(values, width, digits):
    return "".join(f"{value:#{width}.{digits}f}" for value in values)


def _people(sexes, width=12):
    return _fixed((*sexes, sum(sexes)), width, 0)


def _printed_year(results, index):
    year, people = results.years[index], results.population[index]
    oldest = people.shape[1] - 1

    def label(age):
        return f"{age:5}{'+' if age == oldest else ' '}"

    singles = [label(age) + _people(people[:, age]) for age in range(oldest + 1)]
    lines = [f"$                  POPULATION BY SINGLE YEAR OF AGE: 15 MAY {year}"]
    lines += ["          ".join(singles[age::45]) for age in range(45)]
    lines.append(f"$                  POPULATION IN FIVE-YEAR AGE GROUPS: 15 MAY {year}")
    groups = {label(age): people[:, age : age + 5].sum(axis=1) for age in range(0, oldest + 1, 5)}
    totals = people.sum(axis=1)
    for name, counts in (groups | {" TOTAL": totals}).items():
        percent = (*(100 * counts / totals), 100 * counts.sum() / totals.sum())
        lines.append(name + _people(counts) + _fixed(percent, 12, 2))
    if index:
        lines.append(f"            VITAL STATISTICS SUMMARY: 15 MAY {year - 1} - 15 MAY {year}")
        flows = {
            "BIRTHS": results.births[index] * np.array([104, 100]) / 204,
            "DEATHS": results.deaths[index].sum(axis=1),
            "MIGRANTS": results.migrants[index].sum(axis=1),
            "GROWTH": totals - results.population[index - 1].sum(axis=1),
        }
        for name, counts in flows.items():
            rates = (*(counts / totals), counts.sum() / totals.sum())
            lines.append(f"     {name:8}" + _people(counts, 10) + _fixed(rates, 10, 4))
    return lines


def sheet_bytes(rows, separator=","):
    """Rows of (tag, label, note, values...) as a `.DP`, padded as Spectrum pads them."""
    buffer, width = io.StringIO(), max(map(len, rows))
    csv.writer(buffer, delimiter=separator).writerows([*row, *[""] * (width - len(row))] for row in rows)
    return buffer.getvalue().encode()


def data_row(values, note=""):
    return ["", "", note, *np.ravel(values).tolist()]
