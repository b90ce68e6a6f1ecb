"""Real tables of statistics offices, against the totals that they publish."""

import csv
import gzip
import io
import random

import pytest
from python_calamine import CalamineWorkbook

from popbridge import describe_table
from popbridge.tables import TableOptions, read_fertility, read_population
from popbridge.tables.kinds.nested_areas import read_area_counts
from table_builders import as_csv

UK = "male-cells=MYE2 - Males!D6:CQ431,female-cells=MYE2 - Females!D6:CQ431"
# The choice, the whole layout, and males and females or the TFR.
TABLES = {
    "philippines-census-2020.xlsx": (
        "area=PHILIPPINES",
        "age-cells=C4:BD4,sex-cells=C3:BD3,area-cells=B5:B139,value-cells=C5:BD139",
        (55_306_793, 53_726_452),
    ),
    "nigeria-codps-adm2.csv": (
        "area=KANO",
        "age-cells=G1:BH1,sex-cells=G1:BH1,area-cells=C:C,value-cells=G2:BH774,male=M,female=F",
        (7_187_521, 6_424_609),
    ),
    "south-africa-midyear.xlsx": (
        "year=2020",
        "age-cells=Y6:Y39,sex-cells=X6:X39,year-cells=Z5:AR5,value-cells=Z6:AR39",
        (29_128_875, 30_493_475),
    ),
    "uk-midyear-2019.xls": (
        "area=ENGLAND",
        f"age-cells=D5:CQ5,area-cells=B6:B431,{UK}",
        (27_827_831, 28_459_130),
    ),
    "australia-3101.xls": (
        "sheet=Table_7,year=2019",
        "age-cells=A8:A76,sex-cells=A8:A76,year-cells=B6:F6,value-cells=B8:F76",
        (12_581_307, 12_783_000),
    ),
    # Each age is rounded to 10, and the published totals of 2,524,900 and 2,561,000 to 100.
    "new-zealand-infoshare.csv.gz": (
        "year=2020",
        "age-cells=B4:JM4,sex-cells=B3:JM3,year-cells=A5:A36,value-cells=B5:JM36",
        (2_524_950, 2_560_980),
    ),
    "galicia-json-stat.json": (
        "year=2011",
        "where=place of birth:total,where=province of residence:total,male=male,female=female",
        (1_341_268, 1_431_659),
    ),
    "kenya-census-2019.csv": (
        "",
        "age-cells=A2:A124,male-cells=B2:B124,female-cells=C2:C124",
        (23_548_056, 24_014_716),
    ),
    "sindh-census-2023.csv": (
        "sum=district",
        "age-cells=B2:B2311,area-cells=A2:A2311,male-cells=D2:D2311,female-cells=E2:E2311",
        (28_986_724, 55_634_187 - 28_986_724),
    ),
    "eurostat-demo_frate.tsv": (
        "area=AT,year=2020",
        "age-cells=A2:A,area-cells=A2:A,year-cells=B1:BM1,value-cells=B2:BM",
        (1.4355,),
    ),
    "us-idb-asfr.csv": (
        "area=Kenya,year=2020",
        "age-cells=D1:J1,area-cells=B:B,year-cells=C:C,value-cells=D:J",
        (2.57,),
    ),
}
SHEETS = {"uk-midyear-2019.xls": None, "galicia-json-stat.json": None, "australia-3101.xls": "Table_7"}


def figures(name, path):
    if len(TABLES[name][2]) == 1:
        return (read_fertility(path).tfr,)
    table = read_population(path)
    return table.male.sum(), table.female.sum()


@pytest.fixture
def folder(shared):
    return shared / "corpus" / "office-tables"


@pytest.mark.parametrize("name", TABLES)
def test_guessed_stated_repeated_and_saved(name, folder, tmp_path):
    choice, stated, right = TABLES[name]
    found = describe_table(f"{folder / name}#{choice}".rstrip("#"))
    found.save_layout(tmp_path / "x.toml")
    for selectors in (
        choice,
        f"{stated},{choice}".strip(","),
        found.selectors,
        f"layout={tmp_path / 'x.toml'}",
    ):
        path = f"{folder / name}#{selectors}".rstrip("#")
        assert figures(name, path) == pytest.approx(right, abs=1e-6), selectors


def rows_of(path):
    if path.suffix in (".xls", ".xlsx"):
        book = CalamineWorkbook.from_path(path)
        rows = book.get_sheet_by_name(
            SHEETS.get(path.name) or book.sheet_names[0], load_merged_cells=False
        ).to_python(False)
        return [
            [f"{cell:.0f}" if isinstance(cell, float) and cell % 1 == 0 else cell for cell in row]
            for row in rows
        ]
    content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    text = io.StringIO(content.decode("utf-8-sig", "replace"))
    return list(csv.reader(text, delimiter="\t" if path.suffix == ".tsv" else ","))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", [name for name in TABLES if SHEETS.get(name, "first")])
def test_saved_another_way_a_table_is_read_the_same(name, seed, folder, tmp_path):
    chance, (choice, _, right) = random.Random(f"{name} {seed}"), TABLES[name]
    case = chance.choice([str, str.upper, str.lower])
    titles = [["Released by the statistics office"], [], ["Provisional figures"]][: chance.randint(0, 3)]
    rows = [*titles, *([case(str(cell)) for cell in row] for row in rows_of(folder / name))]
    text = as_csv(rows, chance.choice(",;\t|")).decode()
    path = tmp_path / "table.txt"
    path.write_bytes(text.encode(chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]), "replace"))
    selectors = choice.removeprefix("sheet=Table_7,")
    assert figures(name, f"{path}#{selectors}".rstrip("#")) == pytest.approx(right, abs=1e-6)


def test_sindhs_districts_have_one_warning_on_other_sexes(folder):
    path, notes = folder / "sindh-census-2023.csv", []
    read_area_counts(path, TableOptions(), notes)
    with path.open(encoding="utf-8") as stream:
        totals = [row for row in csv.DictReader(stream) if "ALL AGES" in row.values()]
    right = sum(int(row["transgender_overall"] or 0) for row in totals)
    assert [note.sizes for note in notes if note.code == "unknown-sex-left-out"] == [(right,)]
