"""Sheets of Spectrum's 2016 generation and those before it, with figures that spell their own place."""

import numpy as np

from legacy_builders import data_row

YEARS = (1990, 1991, 1992)
TOP = [["Tag", "Description", "Notes", "Data"]]


def spelled(ages):
    """[year, sex, age], each figure spelling its own place."""
    year, sex, age = np.indices((len(YEARS), 2, ages))
    return 10_000.0 * (year + 1) + 1000 * sex + age


def labelled(label, *rows):
    return [["", label], *map(data_row, rows)]


def general(tag):
    return [*TOP, [tag], *labelled("First year", 1990), *labelled("Final year", 1992)]


def rows_2015():
    people = spelled(81)
    table = [
        data_row(people[:, sex, age], f"{name}, Total, Age {age}")
        for sex, name in enumerate(("Males", "Females"))
        for age in range(81)
    ]
    return [*general("<General5>"), ["<BigPop3>"], data_row(YEARS), *table]


def grouped(people):
    """From the row after the label `Total Population`."""
    rows = [data_row(YEARS)]
    for number, counts in enumerate([people.sum(axis=2), *people.transpose(2, 0, 1)]):
        rows.append(data_row([], f"Age={number}"))
        for name, values in (
            ("Both sexes", counts.sum(axis=1)),
            ("Male", counts[:, 0]),
            ("Female", counts[:, 1]),
        ):
            rows += [data_row([], name), data_row(values)]
    return rows


def rows_2013():
    return [*general("<General 3>"), ["", "Total Population"], *grouped(spelled(17))]


def rows_oldest(in_percent=True):
    rows = [*general("<General1>"), *labelled("Use urban/rural projection", 1)]
    rows += [
        *labelled("TFR", [5, 4.9, 4.8]),
        *labelled("Birth Ratio", [103] * 3),
        *labelled("Births", [7, 8, 9]),
    ]
    rows += labelled(
        "Age Specific Fertility Distribution", *np.outer([0, 10, 25, 25, 20, 12, 6, 2], [1, 1, 1])
    )
    deaths, shares = spelled(17) // 100, np.outer([20] * 5 + [0] * 12, [1, 1, 1])
    for sex, name in enumerate(("Male", "Female")):
        rows += labelled(f"LE - {name} - Input Assumption", np.add([50, 51, 52], sex))
        rows += labelled(f"IMR - {name}", np.add([90, 88, 86], -sex))
        rows += labelled(f"Deaths - {name}", deaths[:, sex].sum(axis=1), *deaths[:, sex].T)
        net = np.array([500, 0, -1000]) * (sex + 1)
        rows += labelled(f"{name} Migration", [], net)
        for number, values in enumerate(shares if in_percent else shares * net / 100, 1):
            rows += [data_row([], f"Age={number}"), data_row(values)]
    urban = [data_row([], "Urban"), *grouped(spelled(17) // 4)]
    return [*rows, ["<TotPop2>"], ["", "Total Population"], *grouped(spelled(17)), *urban]


def rows_2016():
    def block(tag, placed):
        rows = [data_row(placed[row]) if row in placed else [] for row in range(1, max(placed) + 1)]
        return [[f"<{tag} MV>"], *rows, ["<End>"]]

    def by_sex(values, *starts, step=1):
        return {
            start + step * age: values[:, sex, age]
            for sex, start in enumerate(starts)
            for age in range(values.shape[2])
        }

    shares = np.zeros((3, 2, 17))
    shares[:, 0, 16], shares[:, 1, 0] = 100, 100
    return [
        *TOP,
        *block("FirstYear", {3: 1990}),
        *block("FinalYear", {3: 1992}),
        *block("BigPop", by_sex(spelled(81), 3, 84)),
        *block("SurvRate", by_sex(0.9 + spelled(82) / 1e6, 3, 86)),
        *block("TFR", {2: [5, 4.9, 4.8]}),
        *block("ASFR", dict(enumerate(np.outer([10, 25, 25, 20, 12, 6, 2], [1, 1, 1]), 3))),
        *block("SexBirthRatio", {2: [103] * 3}),
        *block("Births", {2: [7, 8, 9]}),
        *block("MigrRate", {5: [1, 2, 3], 8: [-4, -5, -6]}),
        *block("MigrAgeDist", by_sex(shares, 8, 45, step=2)),
    ]
