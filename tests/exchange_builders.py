"""Short projections that between them use every field of the model."""

import csv
import io
from datetime import date
from functools import cache

import numpy as np
from attrs import evolve

import popbridge as pb
from builders import example, random_projection
from popbridge.errors import Note, Place
from popbridge.model import (
    CoaleTrussell,
    CustomTables,
    Fertility,
    Migration,
    Mortality,
    MortalityPattern,
    MovingPattern,
    Part,
    Population,
    Projection,
    Results,
    SexAgeSeries,
    SexSeries,
    Urban,
    UrbanGrowth,
)
from popbridge.tables.kinds.life_table_file import parse_table
from support import FIXTURES

AWKWARD = ' =1+1; "é", <b>&\x01\r\n\t\'_x0041_ \\u{41} 人口 '
_RATES = [0.1, 0.25, 0.24, 0.19, 0.12, 0.06, 0.01]
_QX = [
    0.06,
    0.02,
    0.007,
    0.005,
    0.009,
    0.012,
    0.014,
    0.016,
    0.02,
    0.027,
    0.037,
    0.053,
    0.078,
    0.12,
    0.18,
    0.27,
]


def short_example(**changes):
    return evolve(example(), **{"final_year": 2025} | changes)


def spectrum_like():
    """As a Spectrum file reads: everything by year, stated life expectancies beside the ratios, results."""
    from popbridge.demography.survival import life_expectancy

    plain = random_projection(1, span=3, country_code=454, region_name="Nord", region_code=2)
    stated = SexSeries.from_array(life_expectancy(plain.mortality.survival.dense(plain.years)), plain.years)
    done = pb.run(evolve(plain, mortality=evolve(plain.mortality, life_expectancy=stated)))
    stored = {"imr": {2000: 41.5, 2003: 39.25}, "e0_male": {2001: 61.0}}
    return evolve(done, results=evolve(done.results, indicators=stored))


def _described():
    return short_example(
        title="=1+1",
        country_code=4,
        region_name='Côte, "Est"; 1',
        region_code=7,
        area_code="007",
        base_date=date(2020, 7, 1),
        scale="millions",
        sources={"population": "Census; 2019,\nadjusted", "Odd.key \x02": AWKWARD, "empty": ""},
        parts=(Part("a.pjnz", "0" * 63 + "e", "@A", 4, "-North", 1, "01"), Part("b.pjnz", "1" * 64)),
        notes=[Note("a note", Place(field="migration"))],
    )


def _urban_growth():
    base = short_example()
    urban = Population(*base.population.counts / 3)
    return pb.run(
        evolve(
            base,
            method="demproj4",
            fertility=Fertility({2015: 5, 2030: 3}, CoaleTrussell(_RATES), {2021: 103, 2024: 106}),
            mortality=Mortality(SexSeries({2020: 60, 2022: 61}, 65), "un-chile", gains="fast"),
            migration=Migration(SexSeries(1000, {2020: -500, 2025: 250}), "un-low-dependency"),
            urban=Urban(urban, growth=UrbanGrowth(3.1 / 3, -0.5, {2020: 1, 2025: 0.5}), urban_name="Cities"),
        )
    )


def _five_year():
    base = short_example()
    ratios = np.linspace(0.99, 0.6, 18)
    return pb.run(
        evolve(
            base,
            final_year=2030,
            method="five-year",
            fertility=Fertility(
                {2020: 4, 2030: 3}, MovingPattern(_RATES, "un-asia"), first_year_factor={2020: 1.02}
            ),
            mortality=Mortality(
                survival=SexAgeSeries(ratios**1.1, {2020: ratios, 2030: ratios**0.9}),
                open_group_factor=SexSeries(1.25, {2020: 1.5, 2030: 0.9}),
                first_year_factor=SexAgeSeries({2020: [0.98] * 17}, {2020: np.linspace(1, 0.7, 17)}),
            ),
            migration=Migration(rates=SexAgeSeries(np.full(17, 0.001), np.full(17, -0.002))),
            urban=Urban(
                percent=np.linspace(100 / 3, 40, 11),
                percent_by_age=SexAgeSeries(np.linspace(45, 20, 17), {2020: [30] * 17, 2030: range(30, 47)}),
            ),
        )
    )


def _custom_tables():
    male, female = (
        parse_table((FIXTURES / "lifetables" / name).read_bytes(), Place(name), [])
        for name in ("example.m", "example.f")
    )
    levels = SexSeries(male[0, 1] + 1, female[0, 1] + 1)
    return short_example(
        fertility=Fertility({2020: 4, 2025: 3}, MovingPattern(_RATES, _RATES[::-1])),
        mortality=Mortality(levels, CustomTables(male, female[:, :-1])),
    )


def _single_ages():
    counts = np.sin(np.arange(98)) * 20
    return random_projection(
        2,
        method="midyear",
        open_age=97,
        span=3,
        fertility=Fertility(3, {2000: np.hanning(47)[1:-1], 2002: np.hamming(45)}),
        mortality=Mortality(SexSeries(60, 64), MortalityPattern(_QX, _QX[:-1])),
        migration=Migration(
            SexSeries(50, 60), SexAgeSeries(np.ones(98), np.arange(98)), SexAgeSeries(counts, -counts)
        ),
    )


def _results_only():
    people = np.arange(3 * 2 * 14).reshape(3, 2, 14) * 1000 / 7
    people[1, 0, 3] = -2
    results = Results(years=(1990, 1995, 2005), population=people, indicators={"tfr": {1990: 5, 1991: 4.9}})
    return Projection(title="Only results", first_year=1990, final_year=2005, results=results)


_MAKERS = {
    "typed": short_example,
    "spectrum-like": spectrum_like,
    "described": _described,
    "urban-growth": _urban_growth,
    "five-year": _five_year,
    "custom-tables": _custom_tables,
    "single-ages": _single_ages,
    "results-only": _results_only,
    "one-year": lambda: pb.run(short_example(final_year=2020)),
}
SAMPLES = list(_MAKERS)


@cache
def sample(name):
    return _MAKERS[name]()


def written(projection, path, format=None):
    pb.write(projection, path, format)
    return path


def messages(projection):
    return "\n".join(map(str, projection.all_notes))


def csv_rows(path):
    return list(csv.reader(io.StringIO(path.read_text("utf-8-sig"), newline="")))


def as_french_excel(path, *, split_columns=True):
    """Saved again with semicolons, decimal commas, 15 digits and Windows-1252.

    Without `split_columns`, as after a double click: Excel then splits the lines on semicolons alone.
    """

    def french(cell):
        try:
            return f"{float(cell):.15G}".replace(".", ",") if "." in cell else cell
        except ValueError:
            return cell

    if split_columns:
        rows = [list(map(french, row)) for row in csv_rows(path)]
    else:
        rows = [line.split(";") for line in path.read_text("utf-8-sig").splitlines()]
    width, text = max(map(len, rows)), io.StringIO()
    csv.writer(text, delimiter=";").writerows(row + [""] * (width - len(row)) for row in rows)
    path.write_bytes(text.getvalue().encode("cp1252"))
    return path
