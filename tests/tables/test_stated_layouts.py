# ruff: noqa: RUF001
"""Selectors that say where everything is, saved layouts, and the `table` command."""

import json

import numpy as np
import pytest

import popbridge
from popbridge import describe_table
from popbridge.tables import TableOptions, read_population, read_populations
from support import ROOT, refused
from table_builders import AGES, FEMALE, HEADER, MALE, ROWS, as_csv, as_xlsx, saved


def people(path, selectors=""):
    table = read_population(f"{path}#{selectors}" if selectors else path)
    return table.male.tolist(), table.female.tolist()


def times(factor):
    return [factor * count for count in MALE], [factor * count for count in FEMALE]


RIGHT = times(1)
LANGUAGES = {
    "Dutch": (["Leeftijd", "Mannen", "Vrouwen"], "{} tot {} jaar", 5, "80 jaar of ouder", "Totaal"),
    "Italian": (["Età", "Maschi", "Femmine"], "{}-{} anni", 4, "80 anni e più", "Totale"),
    "Indonesian": (["Kelompok Umur", "Laki-laki", "Perempuan"], "{}-{}", 4, "80+", "Jumlah"),
    "Russian": (["Возраст", "Мужчины", "Женщины"], "{}-{} лет", 4, "80 лет и старше", "Всего"),
    "Turkish": (["Yaş grubu", "Erkek", "Kadın"], "{}-{}", 4, "80+", "Toplam"),
    "Swedish": (["Ålder", "Män", "Kvinnor"], "{}-{} år", 4, "80+ år", "Totalt"),
    "Arabic": (["فئات العمر", "ذكور", "إناث"], "{}-{}", 4, "80 فأكثر", "المجموع"),
    "Chinese": (["年龄", "男", "女"], "{}-{}岁", 4, "80岁及以上", "总计"),
    "Japanese": (["年齢", "男", "女"], "{}～{}歳", 4, "80歳以上", "総数"),
    "Korean": (["연령", "남자", "여자"], "{}~{}세", 4, "80세 이상", "합계"),
}


@pytest.mark.parametrize("language", LANGUAGES)
def test_languages(language, tmp_path):
    (age, male, female), spelling, width, last, total = LANGUAGES[language]
    ages = [*(spelling.format(start, start + width) for start in range(0, 80, 5)), last]
    rows = [[age, female, male], [total, sum(FEMALE), sum(MALE)], *zip(ages, FEMALE, MALE, strict=True)]
    table = read_population(saved(tmp_path, rows))
    assert (table.male.tolist(), table.female.tolist()) == RIGHT
    assert not [note for note in table.notes if note.level == "warning"]


@pytest.mark.parametrize(
    "header", [["Leeftijd", "M", "V"], ["Edad", "V", "M"], ["Alter", "M", "W"], ["Umur", "L", "P"]]
)
def test_a_letter_means_what_it_does_in_the_tables_language(header, tmp_path):
    assert people(saved(tmp_path, [header, *ROWS])) == RIGHT


def test_letters_that_no_language_decides_are_asked_about(tmp_path):
    path = saved(tmp_path, [["age", "M", "V"], *ROWS])
    with refused("sexes-unclear", '"FILE#male=M,female=V"', '"FILE#male=V,female=M"'):
        people(path)
    assert people(path, "male=M,female=V") == RIGHT
    assert people(path, "male=V,female=M") == RIGHT[::-1]


def test_ages_are_taken_in_order_whatever_their_labels_say(tmp_path):
    rows = [["kundi", "me", "ke"], *([f"group {chr(65 + at)}", *row[1:]] for at, row in enumerate(ROWS))]
    path, cells = saved(tmp_path, rows), "male-cells=B2:B18,female-cells=C2:C18"
    assert people(path, f"{cells},age-groups=0-4..80+") == RIGHT
    assert people(path, f"{cells},age-cells=A2:A18,age-groups=0-4..80+") == RIGHT
    with refused("wrong-length", 16, 17):
        people(path, f"{cells},age-groups=0-4..75+")


# Each district has its own pattern of ages.
DISTRICTS = {name: np.roll([MALE, FEMALE], at, axis=1) * (at + 1) for at, name in enumerate("ABC")}


def together(districts):
    return tuple(sum(DISTRICTS[name] for name in districts).tolist())


def by_district(*extra):
    names = [("North", "A", "A"), ("North", "B", "B"), ("South", "C", "C"), *extra]
    rows = [[*name, *row] for *name, parts in names for row in zip(AGES, *together(parts), strict=True)]
    return [["province", "district", *HEADER], *rows]


def test_parts_add_up_where_no_total_is_published(tmp_path):
    path = saved(tmp_path, by_district())
    assert people(path, "area=North") == together("AB")
    assert people(path, "sum=province") == together("ABC")
    assert people(path, "where=district:B") == together("B")


@pytest.mark.parametrize("whole", [("Total", "Total", "ABC"), ("North", "Total", "AB")])
def test_a_total_is_taken_in_place_of_its_parts(whole, tmp_path):
    assert people(saved(tmp_path, by_district(whole)), "sum=province") == together("ABC")


@pytest.mark.parametrize("whole", [("North", "North", "AB"), ("Isle", "Isle", "ABC")])
def test_a_whole_with_a_name_is_never_added_to_its_parts(whole, tmp_path):
    with refused("choice-needed", f"'{whole[0]} / {whole[1]}'"):
        people(saved(tmp_path, by_district(whole)), "sum=province")


@pytest.mark.parametrize(
    "selectors", ["sum=county", "where=county:B", "where=district:Z", "male=boys,female=girls"]
)
def test_a_choice_that_the_table_lacks_is_refused(selectors, tmp_path):
    with refused("choice-not-found"):
        people(saved(tmp_path, by_district()), f"area=South,{selectors}")


def test_females_under_the_table_of_males_share_its_title(tmp_path):
    rows = [["Table 4. Resident people"], [], ["Males"], ["Age", *AGES], [2010, *MALE], []]
    assert people(saved(tmp_path, [*rows, ["Females"], ["Age", *AGES], [2010, *FEMALE]])) == RIGHT


def test_a_total_may_span_the_areas_before_the_first_age(tmp_path):
    def row(name, counts):
        return [name, *(n * count for count in (sum(counts), *counts) for n in (1, 2))]

    ages = [cell for age in ("Total", *AGES) for cell in (age, "")]
    rows = [["Age", *ages], ["", *["Upland", "Shore"] * 18], row("Males", MALE), row("Females", FEMALE)]
    assert people(saved(tmp_path, rows), "area=Shore") == times(2)


def edition(year, rows=ROWS, above=()):
    return [*above, [f"Rahvastik {year}"], ["Vanus", "Mehed", "Naised"], *rows, [], ["Allikas: loendus"]]


@pytest.fixture
def layout(command, tmp_path):
    path = saved(tmp_path, as_xlsx(Leht=edition(2020)))
    done = command("table", f"{path}#male=Mehed,female=Naised", "--save-layout", tmp_path / "x.toml")
    assert done.exit_code == 0
    assert f"{sum(MALE):,}" in done.stdout
    return f"layout={tmp_path / 'x.toml'}"


def test_a_saved_layout_reads_next_years_edition(layout, tmp_path):
    doubled = [[age, 2 * male, 2 * female] for age, male, female in ROWS]
    assert people(saved(tmp_path, as_xlsx(Leht=edition(2021, doubled))), layout) == times(2)


@pytest.mark.parametrize(
    "sheets",
    [
        {"Leht": edition(2021, above=[["Uus"]])},
        {"Leht": edition(2021, [*ROWS[:-1], ["80-84", 5, 6], ["85+", 1, 2]])},
        {"Leht": [[row[0], *row[:0:-1]] if row else row for row in edition(2021)]},
        {"Teine": edition(2021)},
    ],
    ids=["a new title", "a new age", "the sexes swapped", "another sheet"],
)
def test_a_saved_layout_that_no_longer_fits_is_refused(sheets, layout, tmp_path):
    with refused("layout-does-not-fit", "x.toml"):
        people(saved(tmp_path, as_xlsx(**sheets)), layout)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("not toml", "damaged-file"),
        ("version = 2", "newer-version"),
        ("colour = 1", "unknown-name"),
        ("block = 3", "damaged-file"),
        ("[[block]]\nvalues = '5-9'", "damaged-file"),
    ],
)
def test_a_bad_layout_is_refused_by_name(text, code, tmp_path):
    (tmp_path / "x.toml").write_text(text)
    with refused(code, file="x.toml"):
        people(saved(tmp_path, [HEADER, *ROWS]), f"layout={tmp_path / 'x.toml'}")


def test_a_table_that_is_not_read_shows_its_corner(command, tmp_path):
    done = command("table", saved(tmp_path, edition(2020)))
    lines = [line.split() for line in done.stdout.splitlines()]
    assert ["A", "B", "C"] in lines
    assert ["2", "Vanus", "Mehed", "Naised"] in lines
    assert "#male=Mehed,female=Naised" in done.stdout + done.stderr


def test_the_selectors_of_one_row_in_a_long_file_work(tmp_path):
    names = [f"{sex}_{age.replace('-', '_').replace('+', 'plus')}" for sex in "MF" for age in AGES]
    rows = [[f"Town {n}x", *(n * count for count in (*MALE, *FEMALE))] for n in range(1, 6000)]
    path = saved(tmp_path, as_csv([["area", *names], *rows]))
    assert people(path, describe_table(path, TableOptions(area="Town 5000x")).selectors) == times(5000)
    assert len(read_populations(path).areas) == 5999


def test_a_projection_says_which_cells_it_came_from(tmp_path):
    path = tmp_path / "census.xlsx"
    path.write_bytes(as_xlsx(People=[["Census"], HEADER, *ROWS]))
    made = popbridge.new(population=path, first_year=2020, final_year=2021, tfr=2, e0_male=70, e0_female=75)
    assert made.sources["population"] == "From census.xlsx, sheet 'People', cells B3:C19"


def sdmx_json(version, *, flat):
    def component(name, *codes):
        return {"id": name, "values": [{"id": code, "name": code} for code in codes]}

    ages = component("AGE", *(f"Y{age.replace('-', 'T')}" for age in AGES[:-1]), "Y_GE80")
    series, time = [component("SEX", "M", "F"), ages], [component("TIME_PERIOD", "2019", "2020")]
    multiplier = {"id": "UNIT_MULT", "values": [{"id": "3", "name": "Thousands"}]}
    counts = {f"{sex}:{age}": n / 1000 for sex, some in enumerate(RIGHT) for age, n in enumerate(some)}
    if flat:
        structure = {
            "dimensions": {"observation": series + time},
            "attributes": {"observation": [multiplier]},
        }
        dataset = {"observations": {f"{key}:{at}": [n * at, 0] for key, n in counts.items() for at in (0, 1)}}
    else:
        structure = {
            "dimensions": {"series": series, "observation": time},
            "attributes": {"series": [multiplier]},
        }
        dataset = {
            "series": {
                key: {"attributes": [0], "observations": {"0": [1], "1": [n]}} for key, n in counts.items()
            }
        }
    data = {"dataSets": [dataset]}
    return data | {"structure": structure} if version == 1 else {"data": data | {"structures": [structure]}}


@pytest.mark.parametrize("flat", [False, True])
@pytest.mark.parametrize("version", [1, 2])
def test_sdmx_json(version, flat, tmp_path):
    male, female = people(saved(tmp_path, json.dumps(sdmx_json(version, flat=flat)).encode()), "year=2020")
    assert [*male, *female] == pytest.approx([*MALE, *FEMALE])


def test_sdmx_json_whose_keys_miss_its_structure_is_refused(tmp_path):
    message = sdmx_json(1, flat=True)
    message["dataSets"][0]["observations"]["5:0:0"] = [1, 0]
    with refused("damaged-file"):
        people(saved(tmp_path, json.dumps(message).encode()), "year=2020")


def test_the_advice_for_ages_that_are_not_found_names_the_tables_own_cells(fixtures):
    path, advice = fixtures / "tables" / "other-language.csv", "age-cells=A4:A20,age-groups=0-4..80+"
    with refused("ages-not-found", f'"FILE#{advice}"'):
        people(path)
    assert people(path, f"{advice},male=Me,female=Ke") == RIGHT


def test_the_manuals_layout_file(tmp_path):
    (tmp_path / "x.toml").write_text(
        (ROOT / "docs" / "tables.md").read_text(encoding="utf-8").split("```toml")[1].split("```")[0]
    )
    rows = [[age, 0, male / 1000, 0, "", age, 0, female / 1000, 0] for age, male, female in ROWS]
    book = as_xlsx(
        **{"Table 2": [["Title"], [], [], ["", 2010, 2020, 2030, "", "", 2010, 2020, 2030], *rows]}
    )
    assert people(saved(tmp_path, book), f"layout={tmp_path / 'x.toml'},year=2020") == RIGHT
