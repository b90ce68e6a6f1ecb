"""Tables in the shapes and formats that statistics offices and international bodies publish."""

import datetime
import io
import json

import numpy as np
import pandas as pd
import pytest

from popbridge.tables import TableOptions, read_fertility, read_life_table_column, read_population
from support import FIXTURES, refused
from table_builders import AGES, FEMALE, HEADER, MALE, ROWS, as_csv, as_xlsx, saved

TABLES = FIXTURES / "tables"


def changed(name, *pairs):
    text = (TABLES / name).read_text()
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return io.BytesIO(text.encode())


def totals(table):
    return table.male.sum(), table.female.sum()


def codes(table):
    return [note.code for note in table.notes]


@pytest.mark.parametrize(
    "name",
    [
        "first-january.csv",
        "codps.csv#area=Upland",
        "codps.csv#area=XX01",
        "wb-codes.csv",
        "wb-series.csv#year=2020",
        "table.px",
        "no-heading.px",
        "eurostat.tsv#year=2020",
        "eurostat-flags.tsv#year=2020,area=XX",
        "stacked-grand-total.csv#year=2020",
        "scratch-columns.xlsx#year=2020",
        "footnote-quotes.csv",
        "wpp24-pop.csv#area=UPL",
        "json-stat.json#area=UP",
        "sdmx-generic.xml#area=UP",
        "sdmx-compact.xml#year=2020",
    ],
)
def test_a_published_population_is_read(name):
    table = read_population(f"{TABLES}/{name}")
    assert (*totals(table), table.male[0], table.female[-1], table.open_age) == (90900, 94300, 9000, 1500, 80)


def test_an_empty_cell_with_a_format_is_no_part_of_the_table():
    assert read_population(TABLES / "formatted-empty-cell.xlsx").male[0] == 111_023


@pytest.mark.parametrize(
    ("name", "sex", "e0"),
    [
        ("mx-bare-open-age.csv", "female", 78.00),
        ("hmd-mx-aligned.txt", "male", 74.98),
        ("hmd-mx-dots.txt", "male", 74.98),
        ("wpp-mx-wide.tsv", "male", 74.98),
        ("qx-trailing-ones.csv", "male", 74.97),
    ],
)
def test_a_published_life_table_is_read_whatever_its_name(name, sex, e0):
    found = read_life_table_column(changed(name), TableOptions(sex=sex, year=2020))
    assert found.table(sex, []).ex[0] == pytest.approx(e0, abs=0.005)


def test_a_life_tables_own_ax_is_used():
    table = read_life_table_column(TABLES / "single-ax.csv").table("male", [])
    assert (table.qx[0], table.ax[0]) == pytest.approx((0.019724, 0.3), abs=5e-7)


@pytest.mark.parametrize(
    "title", ["Probabilities of dying", "Probabilités de décès", "Probabilidades de muerte"]
)
def test_a_title_names_the_function(title):
    rows = [[f"{title} per 100,000"], ["age", 2020], [0, 2000], [1, 400], [5, 300]]
    found = read_life_table_column(io.BytesIO(as_csv(rows)))
    assert (found.column, found.values[0]) == ("qx", 0.02)


def test_ax_may_be_a_part_of_the_groups_width():
    rows = [["age", "mx", "ax"], [0, 0.02, 0.1], ["1-4", 0.01, 0.4], ["5-9", 0.01, 0.5], ["10+", 0.02, ""]]
    table = read_life_table_column(io.BytesIO(as_csv(rows))).table("male", [])
    assert table.ax[:3] == pytest.approx([0.1, 1.6, 2.5])


@pytest.mark.parametrize(
    "name",
    [
        "country-column-lost.xlsx#area=Shore,year=2009",
        "per-10000.csv#per=10000",
        "fertility-two-years.csv#year=2019",
        "wpp24-fert.csv",
    ],
)
def test_published_fertility_is_read(name):
    options = TableOptions(year=2020, year_flag="--first-year")
    assert read_fertility(f"{TABLES}/{name}", options).tfr == pytest.approx(2.015)


def test_another_countrys_rates_are_never_taken():
    options = TableOptions(area="Shore", year=1961, year_flag="--first-year")
    with refused("choice-not-found", "'Shore'", 1961):
        read_fertility(TABLES / "country-column-lost.xlsx", options)


@pytest.mark.parametrize(
    ("title", "base"),
    [("per 1,000 women", 1e3), ("pour 10 000", 1e4), ("je 100.000 Frauen", 1e5), ("por cien mil", 1e5)],
)
def test_a_unit_in_the_title_is_read(title, base):
    rows = [[f"Rates {title}"], ["age", "2020"], *([age, 0.06 * base] for age in AGES[3:10])]
    assert read_fertility(io.BytesIO(as_csv(rows))).tfr == pytest.approx(2.1)


def test_ages_reached_are_shared_between_two_ages_last_birthday():
    table = read_fertility(f"{TABLES}/per-10000.csv#per=10000,ages=reached")
    assert (table.ages[0], table.rates[0], table.rates[5], table.tfr) == pytest.approx(
        (14, 0.01, 0.055, 2.015)
    )


@pytest.mark.parametrize(
    "label",
    [
        "{s}_{a:02}_{b:02}",
        "{s}{a}-{b}",
        "{s}{a:02}{b:02}",
        "{sex} {a} to {b} years",
        "{a}-{b} {sex}",
        "pop_{a}_{b}_{s}",
    ],
)
@pytest.mark.parametrize("across", [True, False])
def test_sex_and_age_in_one_label(label, across):
    pairs = []
    for sex, counts in (("Females", FEMALE), ("Males", MALE)):
        names = [label.format(s=sex[0], sex=sex, a=a, b=a + 4) for a in range(0, 80, 5)]
        pairs += zip([*names, f"{sex[0]}_80Plus"], counts, strict=True)
    rows = list(zip(("area", "Upland"), *pairs, strict=True)) if across else [("group", "people"), *pairs]
    table = read_population(io.BytesIO(as_csv(rows)))
    assert (list(table.male), list(table.female)) == (MALE, FEMALE)


def test_joined_labels_in_the_last_column():
    frame = pd.read_csv(TABLES / "wb-series.csv").iloc[:, ::-1]
    assert totals(read_population(frame, TableOptions(year=2020))) == (90900, 94300)


def test_joined_labels_in_the_only_column_are_refused():
    with refused("ages-not-found"):
        read_population(io.BytesIO(as_xlsx(People=[[f"F_{age}"] for age in AGES])))


def test_the_world_banks_shares_and_other_series_are_passed_over():
    rows = [["Country Name", "Series Name", "Series Code", "2019 [YR2019]", "2020 [YR2020]"]]
    rows += [["Upland", "Population, total", "SP.POP.TOTL", 5, 5], ["Upland", "GDP", "NY.GDP", 1.5, ".."]]
    for sex, counts in (("female", FEMALE), ("male", MALE)):
        for start, count in zip(range(0, 85, 5), counts, strict=True):
            age = f"{start:02}-{start + 4:02}" if start < 80 else "80 and above"
            name, code = f"Population ages {age}, {sex}", f"SP.POP.{start}.{sex[:2]}"
            rows += [["Upland", name, code, 1, count]]
            rows += [["Upland", f"{name} (% of {sex} population)", f"{code}.5Y", 1.5, 2.5]]
    table = read_population(io.BytesIO(as_csv(rows)), TableOptions(year=2020, area="Upland"))
    assert (list(table.male), list(table.female)) == (MALE, FEMALE)


def test_summary_rows_and_columns_are_no_headings():
    rows = [["GEO", "Gender", "Age group", "UOM_ID", "VALUE"]]
    for sex, counts in (("Men+", MALE), ("Women+", FEMALE)):
        pairs = [("All ages", sum(counts)), *zip(AGES, counts, strict=True), ("Median age", 40.1)]
        rows += [["Upland", sex, age, 249, value] for age, value in pairs]
    joined = [f"{sex}_{age}" for sex in "MF" for age in AGES]
    wide = [
        ["ADM1_EN", "Total", "Male", "Households", *joined],
        ["Hill", sum(MALE + FEMALE), sum(MALE), 9, *MALE, *FEMALE],
    ]
    for table in (rows, wide):
        assert list(read_population(io.BytesIO(as_csv(table))).female) == FEMALE


def test_a_column_that_may_hold_areas_is_not_read_for_another():
    def read(heading):
        rows = [[heading, *HEADER], *(["Hill", *row] for row in ROWS)]
        return read_population(io.BytesIO(as_csv(rows)), TableOptions(area="Shore"))

    assert codes(read("Survey")) == ["table-without-areas"]
    with refused("choice-not-found", "'Shore'", "'Hill'"):
        read("Fokontany")


def test_the_uns_columns_show_that_a_point_is_a_decimal_point():
    rows = [["LocID", "Time", "MidPeriod", "AgeGrp", "PopMale", "PopFemale"]]
    rows += [[4, 2020, 2020.5, age, "12.345", "11.111"] for age in AGES]
    assert read_population(io.BytesIO(as_csv(rows))).male[0] == 12_345


def test_a_whole_name_outranks_a_part_of_one():
    rows = [
        ["country", *HEADER],
        *(["Congo, Dem. Rep.", a, 5, 5] for a in AGES),
        *(["Congo", *r] for r in ROWS),
    ]
    assert list(read_population(io.BytesIO(as_csv(rows)), TableOptions(area="Congo")).male) == MALE


def test_sdmx_csv_with_codes_and_labels():
    rows = [["REF_AREA: Area", "SEX: Sex", "AGE: Age", "TIME_PERIOD: Time period", "OBS_VALUE"]]
    for age, male, female in ROWS:
        rows += [
            ["UP: Upland", s, f"Y{age}: {age} years", 2020, n]
            for s, n in (("M: Male", male), ("F: Female", female))
        ]
    assert list(read_population(io.BytesIO(as_csv(rows)), TableOptions(area="UP")).male) == MALE


@pytest.mark.parametrize("mark", ["*", "¹", " (p)", " a/", " 1)", "[2]", " e"])
def test_a_footnote_mark_is_set_aside_with_a_warning(mark):
    rows = [HEADER, [AGES[0], f"{MALE[0]}{mark}", FEMALE[0]], *ROWS[1:]]
    table = read_population(io.BytesIO(as_csv(rows)))
    assert (list(table.male), codes(table)) == (MALE, ["footnoted-numbers"])


def in_tens(male, female, first=0):
    rows = [[f"{5 * at}-{5 * at + 4}", male[at], female[at]] for at in range(first)]
    rows += [
        [f"{5 * at}-{5 * at + 9}", sum(male[at : at + 2]), sum(female[at : at + 2])]
        for at in range(first, 15, 2)
    ]
    last = first + 2 * len(range(first, 15, 2))
    return io.BytesIO(as_csv([HEADER, *rows, [f"{5 * last}+", sum(male[last:]), sum(female[last:])]]))


@pytest.mark.parametrize("first", [0, 1, 4])
def test_ten_year_groups_are_split_with_a_warning(first):
    line = [9000 - 500 * at for at in range(17)]
    table = read_population(in_tens(line, FEMALE, first))
    assert "ten-year-groups-split" in codes(table)
    assert totals(table) == pytest.approx((sum(line), sum(FEMALE)))
    np.testing.assert_allclose(table.male[:12], line[:12], rtol=0.005)


def test_a_ten_year_subtotal_does_not_hide_a_missing_row():
    rows = [HEADER, *ROWS[:4], *ROWS[5:], ["20-29", sum(MALE[4:6]), sum(FEMALE[4:6])]]
    with refused("ages-incomplete", "20-2"):
        read_population(io.BytesIO(as_csv(rows)))


@pytest.mark.parametrize(
    ("title", "day"),
    [
        ("Population on 1 January 2022", (1, 1)),
        ("Resident population, July 1, 2022", (7, 1)),
        ("Population au 1er janvier 2022", (1, 1)),
        ("Población al 30 de junio de 2022", (6, 30)),
        ("População em 1º de agosto de 2022", (8, 1)),
        ("Bevölkerung am 31.12.2022", (12, 31)),
        ("Zensus vom 15. Mai 2022", (5, 15)),
        ("Mid-2022 estimates", (7, 1)),
        ("Census night 2022-04-03", (4, 3)),
        ("Census of 04/03/2022", None),
        ("Population 2022, last updated 1 January 2024", None),
        ("Table 1.1. Population 2022", None),
        ("Table 2: March 2022 census", None),
    ],
)
def test_the_date_in_a_title_is_kept(title, day):
    table = read_population(io.BytesIO(as_csv([[title], HEADER, *ROWS])))
    assert (table.year, table.date) == (2022, day and datetime.date(2022, *day))


def test_the_date_in_a_header_a_column_or_a_selector_is_kept(tmp_path):
    day = datetime.date(2021, 3, 21)
    dated = as_xlsx(People=[["date", *HEADER], *([day, *row] for row in ROWS)])
    assert read_population(io.BytesIO(dated)).date == day
    headed = as_csv([["Âge au 1er janvier", "hommes", "femmes"], *ROWS])
    assert read_population(io.BytesIO(headed), TableOptions(year=2021)).date == datetime.date(2021, 1, 1)
    assert read_population(f"{saved(tmp_path, [HEADER, *ROWS])}#date=2021-03-21").date == day
    assert read_population(TABLES / "wpp24-pop.csv").date == datetime.date(2020, 7, 1)


def test_eurostats_tsv_after_pandas_or_a_spreadsheet():
    frame = pd.read_csv(TABLES / "eurostat-flags.tsv", sep="\t")
    for given in (frame, io.BytesIO(frame.to_csv(index=False, sep=";").encode())):
        assert totals(read_population(given, TableOptions(year=2020))) == (90900, 94300)


def test_sdmx_ml_in_an_asian_code_page():
    text = (TABLES / "sdmx-generic.xml").read_text().replace("UTF-8", "GBK").replace('"UP"', '"山地"')
    assert totals(read_population(io.BytesIO(text.encode("gbk")), TableOptions(area="山地"))) == (
        90900,
        94300,
    )


def test_pc_axis_in_english_with_its_unit_date_and_code_page():
    ages = ",".join(f'"{age}"' for age in AGES)
    text = (
        'CHARSET="ANSI";\nCODEPAGE="windows-1250";\nTITLE="Prebivalci; po spolu";\nSTUB="občina","spol";\n'
        'HEADING="starost";\nSTUB[en]="municipality","sex";\nHEADING[en]="age";\nUNITS[en]="thousands";\n'
        'TITLE[en]="Population, "\n"1 July 2020";\nVALUES[en]("municipality")="Brežice","Celje";\n'
        f'VALUES[en]("sex")="Men","Women";\nVALUES[en]("age")={ages};\nDATA=\n'
        + " ".join(map(str, MALE + FEMALE + ['".."'] * 34))
        + ";\n"
    )
    table = read_population(io.BytesIO(text.encode("cp1250")), TableOptions(area="Brežice"))
    assert (table.female[1], table.date) == (1000 * FEMALE[1], datetime.date(2020, 7, 1))


def test_pc_axis_keys_leave_out_rows_of_zeros():
    text = (TABLES / "no-heading.px").read_text().partition("DATA=")[0]
    text = text.replace('STUB="sex","age";', 'STUB="age";HEADING="sex";KEYS("age")=VALUES;')
    rows = "\n".join(f'"{age}",{male} {female}' for age, male, female in ROWS[::-1] if age != "5-9")
    table = read_population(io.BytesIO(f"{text}DATA=\n{rows};\n".encode()))
    assert list(table.male) == [MALE[0], 0, *MALE[2:]]


def test_json_stat_1_with_sparse_values():
    dataset = json.loads((TABLES / "json-stat.json").read_text())
    dataset["dimension"] |= {key: dataset.pop(key) for key in ("id", "size", "role")}
    dataset["value"] = {str(at): value for at, value in enumerate(dataset["value"]) if at % 6 in (1, 2)}
    table = read_population(io.BytesIO(json.dumps({"dataset": dataset}).encode()))
    assert (*totals(table), table.date) == (90900, 94300, datetime.date(2020, 7, 1))


def test_sdmx_ml_2_0_and_a_unit_stated_for_a_group():
    text = (TABLES / "sdmx-generic.xml").read_text().replace("Value id=", "Value concept=")
    text = text.replace('<g:ObsDimension value="2020"/>', "<g:Time>2020</g:Time>")
    table = read_population(io.BytesIO(text.encode()))
    assert (*totals(table), table.year) == (90900, 94300, 2020)
    group = '<m:DataSet><Group REF_AREA="UP" UNIT_MULT="3"/>'
    given = changed("sdmx-compact.xml", ' UNIT_MULT="3"', "", "<m:DataSet>", group)
    assert totals(read_population(given, TableOptions(year=2020))) == (90900, 94300)


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("county-agegrp.csv", (), ["ages-look-like-codes", "age-groups="]),
        ("table.px", ("1500\n", ""), ["file-cut-off", "33", "34"]),
        ("table.px", ("8550", '".."'), ["missing-value", "Men / 2020 / 5-9"]),
        ("table.px", ('VALUES("sex")', 'VALUES("sx")'), ["damaged-file", "'sex'", "VALUES"]),
        ("json-stat.json", ("[185.2, ", "["), ["damaged-file", "107", "108"]),
        ("json-stat.json", ('"SHARE": 1', '"SHARE": 0'), ["damaged-file", "concept.category.index"]),
        ("json-stat.json", ('"dimension"', '"structure"'), ["unsupported-content", "'structure'"]),
        ("sdmx-generic.xml", ("</m:GenericData>", ""), ["damaged-file", "line "]),
        (
            "sdmx-generic.xml",
            ("<m:GenericData ", "<!DOCTYPE a><m:GenericData "),
            ["unsupported-content", "DOCTYPE"],
        ),
        ("eurostat.tsv", ("\t8550", "\t: c"), ["missing-value", "line 31, column C"]),
        ("stacked-grand-total.csv", ("185200", "195200"), ["total-differs", "195,200"]),
        ("censuses.csv", (), ["ages-not-found", "'Area', 'Year'", "by year"]),
        ("life-table.csv", (), ["sex-not-found", "mortality"]),
    ],
)
def test_a_faulty_table_is_refused_with_what_was_found(name, change, cause):
    with refused(*cause):
        read_population(changed(name, *change), TableOptions(year=2020))


@pytest.mark.corpus
def test_a_real_pc_axis_file(shared):
    path = shared / "corpus/tables/ine_population.px"
    assert totals(read_population(path)) == (48_400, 46_858)
    assert sum(totals(read_population(f"{path}#area=Abejar"))) == 380


@pytest.mark.corpus
def test_the_split_of_a_real_population_beats_even_halves(shared):
    real = read_population(f"{shared}/corpus/tables/hmd_USA_Population5.txt#year=2010")
    split = read_population(in_tens(real.male, real.female))
    halves = np.repeat(real.female[:16].reshape(8, 2).mean(axis=1), 2)
    ours, even = (np.abs(guess[:16] / real.female[:16] - 1).mean() for guess in (split.female, halves))
    assert ours < even
    assert np.abs(split.female[:16] / real.female[:16] - 1).max() < 0.053
