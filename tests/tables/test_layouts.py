# ruff: noqa: E501
"""One population in many layouts: each is read right, or refused for its cause."""

import datetime

import pytest

from popbridge.io.numbers import DECIMAL_UNCLEAR
from popbridge.tables import TableOptions, read_population
from support import refused
from table_builders import AGES, FEMALE, HEADER, MALE, ROWS, as_csv, as_xlsx, saved

M, F = sum(MALE), sum(FEMALE)
THIRDS = [[age, male // 3, female // 3] for age, male, female in ROWS]
SUMS = [[*row, row[1] + row[2]] for row in [*ROWS, ["Total", M, F]]]
SHARES = [[a, m, round(100 * m / M, 1), f, round(100 * f / F, 1)] for a, m, f in ROWS]
BY_RESIDENCE = [[a, m // 3, f // 3, m - m // 3, f - f // 3, m, f] for a, m, f in ROWS]
MALES, FEMALES = ([[row[0], row[column]] for row in ROWS] for column in (1, 2))


def relabelled(closed, last, header=HEADER):
    labels = [closed.format(a=start, b=start + 4, c=start + 5) for start in range(0, 80, 5)] + [last]
    return [header, *([label, *row[1:]] for label, row in zip(labels, ROWS, strict=True))]


def long(male, female, *before, rows=ROWS):
    return [[*before, sex, row[0], row[at]] for at, sex in ((1, male), (2, female)) for row in rows]


def replaced(index, *rows):
    return [HEADER, *ROWS[:index], *rows, *ROWS[index + 1 :]]


def once(rows, column):
    """As merged cells are saved: a label is on the first of its rows only."""
    return [
        [*row[:column], "", *row[column + 1 :]] if at and rows[at - 1][column] == row[column] else row
        for at, row in enumerate(rows)
    ]


READ = {
    "to": relabelled("{a} to {b} years", "80 years and over"),
    "upper bound is the next age": relabelled("{a} - {c}", "80 +"),
    "first ages": relabelled("{a}", "80"),
    "over": relabelled("{a}\u2013{b}", ">80"),
    "999": relabelled("{a}-{b}", "80-999"),
    "Eurostat codes": relabelled("Y{a}-{b}", "Y_GE80", ["AGE", "M", "F"]),
    "SDMX codes": relabelled("Y{a}T{b}", "Y_OPEN"),
    "French": relabelled("De {a} à {b} ans", "80 ans ou plus", ["Âge", "Hommes", "Femmes"]),
    "Spanish": relabelled("De {a} a {b} años", "80 y más años", ["Edad", "Varones", "Mujeres"]),
    "M for mujeres": relabelled("{a:02}-{b:02}", "80 años o más", ["Edad", "H", "M"]),
    "Portuguese": relabelled("{a} a {b} anos", "80 anos ou mais", ["Grupo de idade", "Homens", "Mulheres"]),
    "German": relabelled("{a} bis unter {c} Jahre", "80 Jahre und älter", ["Altersgruppe", "m", "w"]),
    "footnote marks": [["Age¹", "Male (a)", "Female (b)"], *replaced(16, ["80+ a/", 987, 2411])[1:]],
    "infants apart": replaced(0, ["<1", 23000, 22000], ["1-4", 88023, 86431]),
    "0-1 for infants": replaced(0, ["0-1", 23000, 22000], ["1-4", 88023, 86431]),
    "infants within": replaced(0, ROWS[0], ["Under 1", 23000, 22000]),
    "dates as text": [HEADER, ROWS[0], ["5-Sep", *ROWS[1][1:]], ["Oct-14", *ROWS[2][1:]], *ROWS[3:]],
    "American date": replaced(1, ["09-May", *ROWS[1][1:]]),
    "date": replaced(1, [datetime.date(2020, 5, 9), *ROWS[1][1:]]),
    "oldest first": [HEADER, *reversed(ROWS)],
    "sorted as text": [HEADER, *sorted(ROWS)],
    "females first": [["age", "female", "male"], *([a, f, m] for a, m, f in ROWS)],
    "age last": [["male", "female", "age"], *([m, f, a] for a, m, f in ROWS)],
    "row numbers": [["", *HEADER], *([at, *row] for at, row in enumerate(ROWS))],
    "serial numbers": [["No.", *HEADER], *([at, *row] for at, row in enumerate(ROWS, 1))],
    "titles": [["Table 3.1"], ["Population", " Example"], [], [*HEADER, "Total"], [], *SUMS, [], ["1", "A note on the first row."]],
    "total first": [[*HEADER, "Both sexes"], SUMS[-1], *SUMS[:-1]],
    "subtotals": [HEADER, *ROWS, ["0-14", sum(MALE[:3]), sum(FEMALE[:3])], ["65+", sum(MALE[13:]), sum(FEMALE[13:])], ["18+", 330000, 340000], ["Median age", 17.2, 18.4]],
    "percent columns": [["age", "Male", "%", "Female", "%"], *SHARES],
    "named percent columns": [["age", "Male", "Male (%)", "Female", "Percent female"], *SHARES],
    "two header rows": [["Age", "Male", "", "Female", ""], ["", "Number", "Percent", "Number", "Percent"], *SHARES],
    "numbers then percents": [["Age", "Number", "", "Percent", ""], ["", "Male", "Female", "Male", "Female"], *([a, m, f, p, q] for a, m, p, f, q in SHARES)],
    "sex ratio": [[*HEADER, "Males per 100 females"], *([a, m, f, round(100 * m / f, 1)] for a, m, f in ROWS)],
    "urban and rural": [["", "Urban", "", "Rural", "", "Total", ""], ["Age", *["Male", "Female"] * 3], *BY_RESIDENCE],
    "urban and rural in one row": [["age", "urban_male", "urban_female", "rural_male", "rural_female", "male", "female"], *BY_RESIDENCE],
    "sex above residence": [["", "Male", "", "Female", ""], ["Age", "Urban", "Total", "Urban", "Total"], *([a, m // 3, m, f // 3, f] for a, m, f in ROWS)],
    "remarks": [[*HEADER, "Quality"], *([*row, "estimated" if at % 4 == 0 else ""] for at, row in enumerate(ROWS))],
    "long": [["sex", "age", "value"], *long("M", "F")],
    "long with codes": [["sex", "age", "pop"], *long(1, 2)],
    "long by age": [["sex", "age", "n"], *sorted(long("Men", "Women"), key=lambda row: row[1])],
    "long with merged sexes": [["Sex", "Age", "Persons"], *once(long("Male", "Female"), 0)],
    "long with merged ages": [["Age", "Sex", "Persons"], *once([[a, s, v] for a, m, f in ROWS for s, v in (("Male", m), ("Female", f), ("Total", m + f))], 0)],
    "long with a margin": [["sex", "age", "estimate", "population"], *([s, a, v // 9, v] for s, a, v in long("M", "F"))],
    "long with units": [["unit", "sex", "age", "value"], *long("M", "F", "Number"), *long("M", "F", "Percent", rows=THIRDS)],
    "sections": [["Age", "Population"], ["Males"], *MALES, [], ["Females"], *FEMALES],
    "sections headed by totals": [["Age", "Population"], ["Both sexes", M + F], *([a, m + f] for a, m, f in ROWS), ["Male", M], *MALES, ["Female", F], *FEMALES],
    "a table for each sex": [["Males"], ["Age", "Number"], *MALES, [], ["Females"], ["Age", "Number"], *FEMALES],
    "tables side by side": [["Age", "Male", "", "Age", "Female"], *([a, m, "", a, f] for a, m, f in ROWS)],
    "folded in two": [["Population"], HEADER * 2, *(ROWS[at] + (ROWS[at + 9] if at < 8 else []) for at in range(9))],
    "header repeated": [HEADER, *ROWS[:9], [], HEADER, *ROWS[9:]],
    "counts above percents": [["Population"], HEADER, *ROWS, [], ["Percent"], *([a, p, q] for a, _, p, _, q in SHARES)],
    "ages across": [["Population, 2020"], ["Sex", "Total", *AGES], ["Male", M, *MALE], ["Female", F, *FEMALE], ["Source: a census"]],
    "first ages across": [["age", *range(0, 85, 5)], ["male", *MALE], ["female", *FEMALE]],
    "rounded is no unit": [HEADER, *ROWS, ["Note: in the text, figures are rounded to thousands"]],
    "spaces in numbers": [HEADER, *([a, f"{m:_}".replace("_", " "), f"{f:_}".replace("_", " ")] for a, m, f in ROWS)],
    "centred title": [["", "", "Resident people of Example by age"], HEADER, *ROWS],
    "years as the name of the ages": [["Años", "Hombres", "Mujeres"], *ROWS],
    "changes beside counts": [[*HEADER, "change"], *([*row, f"+{at}"] for at, row in enumerate(ROWS))],
    "codes and names of ages": [["sex", "age", "Age class", "OBS_VALUE", "OBS_FLAG"], *([s, f"Y{a}".replace("Y80+", "Y_GE80"), f"From {a} years", v, "e" * (v % 2)] for s, a, v in long("M", "F")), ["M", "UNK", "Unknown", 0, ""], ["M", "TOTAL", "Total", M, ""]],
    "total section last": [HEADER, ["Urban"], *THIRDS, ["Total"], *ROWS],
    "unnamed section before the urban one": [HEADER, *ROWS, ["Urban"], *THIRDS],
    "codes for the sexes": [["2_Code", "2_Label", "3_Label", "Anzahl"], *([f"GES{s[0]}", s, a, v] for s, a, v in long("männlich", "weiblich"))],
    "margins of error": [["Age", "Male", "Male margin of error", "Female", "Female margin of error"], *([a, m, f"±{m // 99}", f, f"±{f // 99}"] for a, m, f in ROWS)],
    "percent signs": [["Label", "Male", "Percent Male", "Female", "Percent Female"], ["Total population", f"{M:,}", "(X)", f"{F:,}", "(X)"], ["AGE"], *([a, f"{m:,}", f"{p}%", f"{f:,}", f"{q}%"] for a, m, p, f, q in SHARES)],
    "per thousand is no unit": [["Population; rates elsewhere are per thousand"], HEADER, *ROWS],
}  # fmt: skip

CHOSEN = {
    "years across": ([["sex", "age", 2010, 2020], *([s, a, v // 2, v] for s, a, v in long("M", "F"))], {"year": 2020}),
    "years above sexes": ([["", 2010, "", 2020, ""], ["Age", *["Male", "Female"] * 2], *([*r[:3], *r[5:]] for r in BY_RESIDENCE)], {"year": 2020}),
    "sexes above years": ([["", "Male", "", "Female", ""], ["Age", 2010, 2020, 2010, 2020], *([a, m // 2, m, f // 2, f] for a, m, f in ROWS)], {"year": 2020}),
    "years in names": ([["age", "m_2010", "f_2010", "m_2020", "f_2020"], *([*r[:3], *r[5:]] for r in BY_RESIDENCE)], {"year": 2020}),
    "years as sections": ([HEADER, [2010], *THIRDS, [2020], *ROWS], {"year": 2020}),
    "years in titles": ([["Census 2010"], HEADER, *THIRDS, [], ["Census 2020"], HEADER, *ROWS], {"year": 2020}),
    "like names": ([["country", "sex", "age", "value"], *long("M", "F", "Equatorial Guinea", rows=THIRDS), *long("M", "F", "Guinea")], {"area": "guinea"}),
    "area code": ([["code", "name", "sex", "age", "value"], *long("M", "F", 1, "North", rows=THIRDS), *long("M", "F", 2, "South")], {"area": "2"}),
    "sex codes beside names": ([["SexId", "Sex", "Age", "Value"], *([1 if s == "Male" else 2, s, a, v] for s, a, v in long("Male", "Female"))], {}),
    "a second table": ([["Table 1. Population"], HEADER, *ROWS, [], ["Table 2. Percent distribution"], HEADER, *([a, p, q] for a, _, p, _, q in SHARES)], {"area": "Table 1. Population"}),
    "years in the corner": ([[2010, "male", "female"], *THIRDS, [], [2020, "male", "female"], *ROWS], {"year": 2020}),
    "area sections": ([HEADER, ["North"], *THIRDS, ["South"], *ROWS], {"area": "South"}),
    "nested sections": ([["Age", "N"], ["North"], ["Male"], *FEMALES, ["Female"], *MALES, ["South"], ["Male"], *MALES, ["Female"], *FEMALES], {"area": "South"}),
    "area and variant": ([["area", "variant", "sex", "age", "value"], *long("M", "F", "X", "Low", rows=THIRDS), *long("M", "F", "X", "Medium"), *long("M", "F", "Y", "Medium", rows=THIRDS)], {"area": "X / Medium"}),
    "areas side by side": ([["North", "", "", "", "South"], [*HEADER, "", *HEADER], *([*third, "", *row] for third, row in zip(THIRDS, ROWS, strict=True))], {"area": "South"}),
    "areas with ages across": ([["Region", "Year", "Sex", *AGES], ["North", 2020, "Male", *FEMALE], ["", "", "Female", *MALE], ["South", 2020, "Male", *MALE], ["", "", "Female", *FEMALE]], {"area": "South", "year": 2020}),
    "sex above ages across": ([["", "Male", *[""] * 16, "Female"], ["District", *AGES, *AGES], ["A", *FEMALE, *MALE], ["B", *MALE, *FEMALE]], {"area": "B"}),
}  # fmt: skip

REFUSED = {
    "gap": (replaced(4), ["ages-incomplete", "line 6", "20-24"]),
    "gap in first ages": ([row for row in relabelled("{a}", "80") if row[0] != "20"], ["ages-incomplete", "20-24"]),
    "gap under a subtotal": ([*replaced(14), ["65+", sum(MALE[13:]), sum(FEMALE[13:])]], ["ages-incomplete", "70-74"]),
    "cut off": (replaced(16), ["no-open-age-group", "75-79"]),
    "no children": (replaced(0), ["ages-incomplete", "0-4"]),
    "blank": (replaced(4, ["20-24", "", 5]), ["missing-value", "line 6, column B", "20-24"]),
    "blank open group": (replaced(16, ["80+", "..", 5]), ["missing-value", "80+"]),
    "repeated row": (replaced(4, ROWS[4], ROWS[4]), ["given-twice", "20-24"]),
    "two unlabelled tables": ([HEADER, *ROWS, [], HEADER, *THIRDS], ["given-twice", "0-4"]),
    "two unlabelled column pairs": ([["age", *["male", "female"] * 3], *BY_RESIDENCE], ["given-twice", "0-4"]),
    "wrong total": ([HEADER, *ROWS, ["Total", M + 100, F]], ["total-differs", "658,251", "658,151"]),
    "wrong row total": ([[*HEADER, "total"], ["0-4", *ROWS[0][1:], 5], *SUMS[1:-1]], ["total-differs", "line 2, column D", "0-4"]),
    "wrong subtotal": ([HEADER, *ROWS, ["0-14", 5, 5]], ["total-differs", "line 19", "0-14"]),
    "groups off the fives": ([HEADER, ["0-5", 1, 2], *([f"{a}-{a + 4}", 500, 501] for a in range(6, 80, 5)), ["81+", 1, 2]], ["unsupported-content", "0-5"]),
    "negative": (replaced(4, ["20-24", -5, 5]), ["out-of-range", "line 6, column B", "-5"]),
    "a letter that may be a unit": (replaced(4, ["20-24", "62k", 5]), ["not-a-number", "line 6, column B"]),
    "not a number": (replaced(4, ["20-24", "NaN", 5]), ["not-a-number", "line 6, column B"]),
    "split number": (replaced(4, ["20-24", 62, 533, 62341]), ["column-without-heading", "line 6, column D"]),
    "shares": ([HEADER, *([a, p, q] for a, _, p, _, q in SHARES)], ["unit-unclear", "200"]),
    "one sex": ([["age", "male"], *MALES], ["sex-not-found", "'male'"]),
    "no sexes": ([["age", "population"], *MALES], ["sex-not-found", "'population'"]),
    "no header": (ROWS, ["sex-not-found", "male-cells=B:B,female-cells=C:C"]),
    "sex as 0 and 1": ([["sex", "age", "pop"], *long(0, 1)], ["sex-not-found", "male=0,female=1"]),
    "urban and rural only": ([["", "Urban", "", "Rural", ""], ["Age", *["Male", "Female"] * 2], *(row[:5] for row in BY_RESIDENCE)], ["choice-needed", "`area=`", "'Urban', 'Rural'"]),
    "labels not over their first column": ([["", "", "Urban", "", "Rural", "", "Total"], ["Age", *["Male", "Female"] * 3], *BY_RESIDENCE], ["labels-unclear", "line 1", "'Urban'"]),
    "several years": ([["year", "sex", "age", "value"], *long("M", "F", 2010), *long("M", "F", 2020)], ["choice-needed", "`year=`", "2010, 2020"]),
    "totals that name the area after it": ([HEADER, *THIRDS, ["Total North", M // 3, F // 3], *ROWS, ["Total South", M, F]], ["given-twice", "0-4"]),
    "an area with one sex": ([["area", "sex", "age", "n"], *long("M", "F", "A"), *long("M", "F", "B")[:17]], ["choice-needed", "'A', 'B'"]),
    "unit of another column": ([[*HEADER, "Households (thousands)"], *([*row, 5] for row in ROWS)], ["unit-unclear", "'Households (thousands)'"]),
    "names under their sections": ([HEADER, *ROWS, ["North"], *THIRDS, ["South"]], ["labels-unclear", "'South'"]),
    "sexes of a part only": ([["Age", "Total", "Urban male", "Urban female"], *([a, m + f, m // 3, f // 3] for a, m, f in ROWS)], ["total-differs", "line 2, column B"]),
    "two header rows and no numbers": ([["", "Male", "", "Female"], ["Age", "a", "b", "c"], *([age] for age in AGES)], ["ages-not-found"]),
    "unknown unit": ([["Population (in lakhs)"], HEADER, *ROWS], ["unit-unclear", "lakhs", "`scale=`"]),
    "three decimals": ([HEADER, *([a, m / 1000, f / 1000] for a, m, f in ROWS)], ["unit-unclear", "`scale=`"]),
    "comma": ([HEADER, *([a, f"{m:,}", f"{f:,}"] for a, m, f in ROWS)], [DECIMAL_UNCLEAR, "line 2", "'111,023'", "`decimal="]),
}  # fmt: skip


@pytest.fixture(params=["csv", "xlsx"])
def read(request, tmp_path):
    def read(rows, **options):
        content = as_csv(rows) if request.param == "csv" else as_xlsx(Sheet1=rows)
        return read_population(saved(tmp_path, content), TableOptions(**options))

    return read


@pytest.mark.parametrize("name", READ)
def test_layout_is_read(read, name):
    table = read(READ[name])
    assert (list(table.male), list(table.female), table.width) == (MALE, FEMALE, 5)


@pytest.mark.parametrize("name", CHOSEN)
def test_options_choose_among_series(read, name):
    rows, options = CHOSEN[name]
    table = read(rows, **options)
    assert (list(table.male), list(table.female), table.year) == (MALE, FEMALE, options.get("year"))


@pytest.mark.parametrize("name", REFUSED)
def test_layout_is_refused(read, name):
    rows, cause = REFUSED[name]
    with refused(*cause):
        read(rows)
