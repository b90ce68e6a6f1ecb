import io
import re

import numpy as np
import pytest
from attrs import evolve

from builders import random_projection
from popbridge.engine.running import run
from popbridge.formats.reading import read
from popbridge.formats.writing import encode, write
from popbridge.model import AgeSeries, Series
from support import noted, refused

YEARS = (2000, 2001, 2002, 2003)


def upd_text(revision=2022, mothers=range(15, 50), more_columns=False, years=YEARS):
    """Every figure spells its own year, sex and age, so that a misplaced one shows."""
    cells = [(year, sex, age) for year in years for sex in (1, 2) for age in range(82)]
    life = "year,sex,age,mx,Sx,lx,Lx,ex" if more_columns else "year,sex,age,lx,ex,Sx"
    spelled = "{0},{1},{2},0.1,{4},9,8,{3}" if more_columns else "{0},{1},{2},,{3},{4}"
    sections = {
        "header": [f"UPD Version,{revision}", "Country=Isle, Upper"],
        "basepop": [
            "year,sex,age,value",
            *(f"{y},{s},{a},{y}{s}{a:02}" for y, s, a in cells if y in (years[0], 2002) and a < 81),
        ],
        "lfts": [
            life,
            *(spelled.format(y, s, a, f"6{s}.{y % 10}", f"0.9{y % 10}{s}{a:02}") for y, s, a in cells),
        ],
        "tfr": ["year,value", *(f"{year},3.{year % 10}" for year in years)],
        "srb": ["year,value", *(f"{year},10{year % 10}" for year in years)],
        "pasfrs": ["year,age,value", *(f"{y},{a},{1 / len(mothers)}" for y in years for a in mothers)],
        "migration": [
            "year,sex,age,value",
            *(f"{y},{s},{a},-{y % 10}{s}{a:02}" for y, s, a in cells if a < 81),
        ],
        "source": [",Summary,Source,Reference Date", 'Total population,"A census, adjusted"'],
        "general": [],
    }
    return "".join(f"<{name}>,,\n" + "\n".join(rows) + f"\n</{name}>,,\n" for name, rows in sections.items())


def from_text(text, encoding="utf-8", **options):
    return read(io.BytesIO(text.encode(encoding)), **options)


def written(projection):
    return encode(projection, "out.upd").files["out.upd"]


@pytest.mark.parametrize("more_columns", [False, True])
def test_each_figure_lands_on_its_year_sex_and_age(more_columns):
    projection = from_text(upd_text(more_columns=more_columns))
    assert (projection.title, projection.years, projection.method) == (
        "Isle, Upper",
        range(2000, 2004),
        "calendar",
    )
    assert projection.sources == {"population": "A census, adjusted"}
    assert projection.mortality.life_expectancy.dense(projection.years)[3].tolist() == [61.3, 62.3]
    assert projection.fertility.tfr == Series([3.0, 3.1, 3.2, 3.3], YEARS)
    # 2001's survival and migrants make 2001's women aged 31 out of 2000's aged 30.
    assert run(projection).results.population[1, 1, 31] == pytest.approx(2000230 * 0.91231 - 1231)


def test_the_base_year_is_the_earliest_or_the_one_asked_for():
    noted(from_text(upd_text()).notes[:1], "base-year-chosen", 2000, 2002)
    later = from_text(upd_text(), first_year=2002)
    assert (later.years, later.population.male[7]) == (range(2002, 2004), 2002107)
    assert "base-year-chosen" not in [note.code for note in later.notes]
    assert read(io.BytesIO(written(later))) == later
    with refused("choice-not-found", 2001, "2000, 2002", field="<basepop>"):
        from_text(upd_text(), first_year=2001)


def test_an_older_revision_is_mid_year_and_stays_so():
    projection = from_text(upd_text(revision=2015))
    assert projection.method == "midyear"
    noted(projection.notes, "method-assumed", 2015, field="<header>")
    assert read(io.BytesIO(written(evolve(projection, carried=None)))) == projection


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: text.replace("\n", "\r\n"), "utf-16"),
        (lambda text: text.replace("\n", "\r"), "utf-8-sig"),
        (lambda text: text.replace("\n", "\n,,,\n"), "cp1252"),
        (lambda text: re.sub(r"(?<=\d)\.", ",", re.sub(",(?! )", ";", text)), "cp1252"),
        (
            lambda text: re.sub('(Total population),(".*")', r"\2,\1,,,,,x", text).replace(">,,", ">,,x"),
            "utf-8",
        ),
        (lambda text: text.replace("year,sex", "YEAR, Sex ").replace("tfr>", "TFR>"), "utf-8"),
    ],
)
def test_the_way_that_it_was_saved_makes_no_difference(change, encoding):
    assert from_text(change(upd_text()), encoding) == from_text(upd_text())


@pytest.mark.parametrize(
    ("old", "new", "field", "fault"),
    [
        ("2001,2,40,-1240\n", "", "<migration>", ["missing-value", "year 2001, sex 2, age 40"]),
        ("2001,3.1\n", "", "<tfr>", ["missing-value", 2001]),
        ("2001,3.1\n", "2001,3.1\n2001,3.4\n", "<tfr>", ["given-twice", 2001]),
        ("2001,3.1\n", "2001,3,1\n", "<tfr>", ["wrong-length", " 3 ", " 2;"]),
        ("2001,3.1\n", "2001,nan\n", "<tfr>", ["not-a-number", ", line ", "value", "'nan'"]),
        ("2001,101\n", "2001,1.01\n", "<srb>", ["out-of-range", "'1.01'", 50, 200]),
        ("0.91231", "1.91231", "<lfts>", ["out-of-range", "Sx", "'1.91231'"]),
        ("2000,1,5,2000105", "2000,3,5,2000105", "<basepop>", ["out-of-range", "sex", "'3'"]),
        (",Sx", ",px", "<lfts>", ["missing-value", "Sx"]),
        ("srb>", "other>", "<srb>", ["missing-value"]),
        ("</general>", "", "<general>", ["file-cut-off"]),
        ("</tfr>", "", "<tfr>", ["damaged-file"]),
    ],
)
def test_a_fault_is_refused_with_its_place(old, new, field, fault):
    with refused(*fault, field=field):
        from_text(upd_text().replace(old, new))


def test_a_short_section_and_odd_shares_leave_notes():
    projection = from_text(upd_text().replace("2003,103\n", "").replace("2001,20,0.0", "2001,20,0.5"))
    assert projection.final_year == 2002
    noted(projection.notes, "years-cut", 2002, 2003, field="<srb>")
    noted(projection.notes, "shares-rescaled", 2001, 1.5, field="<pasfrs>")


def test_unchanged_it_is_written_back_byte_for_byte(tmp_path):
    projection = from_text(upd_text())
    assert write(projection, tmp_path / "same.upd", strict=True) == []
    assert (tmp_path / "same.upd").read_text() == upd_text()


def test_an_edit_is_written_and_names_what_it_drops(tmp_path):
    projection = from_text(upd_text(mothers=range(10, 55)))
    edited = evolve(projection, fertility=evolve(projection.fertility, tfr=Series([2, 2, 2, 1 / 3], YEARS)))
    notes = write(edited, tmp_path / "edited.upd")
    assert read(tmp_path / "edited.upd").fertility.tfr == edited.fertility.tfr
    noted(notes, "not-held", 2002, field="other_modules")
    noted(notes, "late-start", 2000, 1970)
    rows = (tmp_path / "edited.upd").read_text().split("<pasfrs>")[1].split("</")[0].splitlines()[2:]
    year, age, share = np.genfromtxt(rows, delimiter=",")[:35, :3].T
    assert (set(year), age.tolist()) == ({2000}, list(range(15, 50)))
    np.testing.assert_allclose(45 * share, [2] * 5 + [1] * 25 + [2] * 5)


def test_a_file_of_2013_has_its_own_header_and_ends_with_migration():
    text = upd_text().replace(
        "UPD Version,2022\nCountry=Isle, Upper", "Country name: Isle\nCountry code: 212"
    )
    lines = text.partition("<source>")[0].splitlines()
    projection = from_text("".join(line + "," * (11 - line.count(",")) + "\n" for line in lines))
    assert (projection.title, projection.country_code, projection.method) == ("Isle", 212, "midyear")
    assert [note.code for note in projection.notes if note.level == "warning"] == ["hiv-deaths-left-out"]


def test_a_file_of_2024_runs_to_2100():
    projection = from_text(upd_text(revision=2024, years=range(1970, 2101)))
    assert (projection.years, projection.method) == (range(1970, 2101), "calendar")


def test_the_open_age_may_be_spelled_out():
    assert from_text(upd_text().replace("2000,1,80,2000180", "2000,1,80 and over,2000180")) == from_text(
        upd_text()
    )
    with refused("not-a-number", "age", "'5-9'", field="<basepop>"):
        from_text(upd_text().replace("2000,1,5,2000105", "2000,1,5-9,2000105"))


def test_reading_says_that_hiv_deaths_may_be_left_out(shared, swiss):
    for projection, level in ((read(shared / "corpus/upd/Malawi_454_22.upd"), "warning"), (swiss, "detail")):
        assert [note.level for note in projection.notes if note.code == "hiv-deaths-left-out"] == [level]


def test_our_own_file_says_whether_it_left_extra_deaths_out():
    projection = random_projection(1, span=1)
    assert read(io.BytesIO(written(projection))).notes[0].code == "hiv-deaths-left-out"
    assert not read(io.BytesIO(written(evolve(projection, extra_deaths=None)))).notes


def test_a_model_projection_gives_the_same_results_and_always_the_same_bytes(fixtures):
    projection = evolve(read(fixtures / "example.pjn.json"), title='=1+1, "é"', sources={"fertility": "=A1"})
    data = written(projection)
    back = read(io.BytesIO(data))
    assert (back.title, back.sources) == (projection.title, projection.sources)
    assert isinstance(back.fertility.pattern, AgeSeries)
    np.testing.assert_allclose(run(back).results.population, run(projection).results.population, rtol=1e-12)
    assert b"Date=" not in data
    assert data == written(projection)
    assert not back.carried.description


def test_results_alone_cannot_be_written(fixtures):
    computed = run(read(fixtures / "example.pjn.json"))
    with refused("missing-assumption", file="out.upd"):
        written(evolve(evolve(computed, mortality=None), results=computed.results))


@pytest.fixture(scope="module")
def swiss(shared):
    return read(shared / "corpus/upd/Switzerland_756_22.upd")


def test_switzerland_follows_its_spectrum_file(swiss, shared):
    spectrum = read(shared / "corpus/spectrum/switzerland-6.29.pjnz")
    years = len(spectrum.years)
    assert swiss.population == spectrum.population
    assert swiss.sources == spectrum.sources
    ours, theirs = (one.mortality.survival.dense(one.years)[:years] for one in (swiss, spectrum))
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-8)
    np.testing.assert_allclose(swiss.fertility.tfr.values[:years], spectrum.fertility.tfr.values)
    totals = run(swiss).results.population[:years].sum(axis=(1, 2))
    np.testing.assert_allclose(totals, spectrum.results.population.sum(axis=(1, 2)), rtol=0.0021)


def test_a_written_life_table_is_close_to_the_uns(swiss, shared):
    def columns(data):
        rows = data.decode().split("<lfts>")[1].split("</lfts>")[0].splitlines()[2:]
        return np.genfromtxt(rows, delimiter=",")[:, 3:].T

    ours = columns(written(evolve(swiss, carried=None)))
    theirs = columns((shared / "corpus/upd/Switzerland_756_22.upd").read_bytes())
    np.testing.assert_allclose(ours[0], theirs[0], rtol=2e-4)
    np.testing.assert_allclose(ours[1].reshape(-1, 82)[:, :81], theirs[1].reshape(-1, 82)[:, :81], atol=0.05)
    np.testing.assert_array_equal(ours[2], theirs[2])
