import csv
import io
import json
import re

import attrs
import jsonschema
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import popbridge as pb
from builders import (
    SPECTRUM_FILES,
    blocks,
    member,
    members,
    random_projection,
    stored,
    stored_by_age,
    stored_population,
    zipped,
)
from popbridge.io.schemas import load_schema
from support import noted, refused


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("spectrum") / "own.pjnz"
    described = {"title": 'Côte, "Est"', "country_code": 999, "region_name": "Est", "region_code": 4}
    pb.write(
        random_projection(7, first_year=1995, sources={"fertility": "Enquête;\n<TFR MV>,a"}, **described),
        path,
        "pjnz-full",
    )
    return path


@pytest.fixture
def changed(original, tmp_path):
    """The archive with a regular expression replaced once in its .DP."""

    def make(pattern, replacement):
        text, count = re.subn(
            pattern, replacement, member(original, ".DP").decode(), count=1, flags=re.DOTALL
        )
        assert count == 1
        return zipped(tmp_path / "changed.pjnz", members(original) | {"own.DP": text.encode()})

    return make


@pytest.mark.parametrize("name", SPECTRUM_FILES)
def test_real_files_convert_to_valid_json_with_their_stored_numbers(name, shared, command, tmp_path):
    path, converted = shared / "corpus/spectrum" / name, tmp_path / "out.pjn.json"
    assert command("convert", path, converted).exit_code == 0
    jsonschema.Draft202012Validator(load_schema("projection-3.schema.json")).validate(
        json.loads(converted.read_bytes())
    )
    projection, table = pb.read(converted), blocks(path)
    assert projection == pb.read(path)
    assert_array_equal(projection.results.population, stored_population(table))
    deaths = stored_by_age(table, "<DeathsByAge MV2>") + stored_by_age(table, "<AidsDeathsByAge MV2>")
    assert_array_equal(projection.results.deaths[-len(deaths) :], deaths)
    assert_array_equal(projection.fertility.tfr.values[-len(deaths) :], stored(table, "<TFR MV>")[0])
    assert projection.method == ("midyear" if float(re.search(r"\d\.\d+", name)[0]) < 6.2 else "calendar")


def test_real_descriptions(shared):
    maputo = pb.read(shared / "corpus/spectrum/maputo-city-5.63.PJNZ")
    assert (maputo.country_code, maputo.region_name, maputo.region_code) == (508, "SOUTH_Maputo Cidade", 1)
    assert maputo.mortality.model == "cd-north"
    assert "Inquérito" in maputo.sources["fertility"]
    reunion = pb.read(shared / "corpus/spectrum/reunion-ncd-6.31.PJNZ")
    assert (reunion.title, reunion.years, reunion.region_code) == ("Réunion", range(2023, 2121), None)
    assert not reunion.notes


def resaved(data, delimiter, *, decimal_comma=False, quoting=csv.QUOTE_MINIMAL, line_end="\r\n"):
    rows = csv.reader(io.StringIO(data.decode("utf-8-sig"), newline=""))
    if decimal_comma:
        rows = (
            [cell.replace(".", ",") if re.fullmatch(r"[-\d.eE]+", cell) else cell for cell in row]
            for row in rows
        )
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, quoting=quoting, lineterminator=line_end).writerows(rows)
    return out.getvalue()


def french(data):
    return resaved(data, ";", decimal_comma=True).encode("cp1252", errors="replace")


SPELLINGS = {
    "french excel": french,
    "quoted decimal commas": lambda data: resaved(data, ",", decimal_comma=True).encode(),
    "spaces after commas": lambda data: re.sub(rb'("[^"]*")|,', lambda one: one[1] or b", ", data),
    "no mark": lambda data: data[3:],
    "line feeds": lambda data: data.replace(b"\r\n", b"\n"),
    "carriage returns": lambda data: data.replace(b"\r\n", b"\r"),
    "unicode text": lambda data: resaved(data, "\t", decimal_comma=True).encode("utf-16"),
    "all quoted": lambda data: resaved(data, ",", quoting=csv.QUOTE_ALL).encode(),
    "no padding": lambda data: re.sub(rb",+\r\n", b"\r\n", data),
    "mark on the first tag": lambda data: data[:3] + data[data.index(b"<") :],
    "dos end": lambda data: data + b"\x1a",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_resaved_file_reads_the_same_and_can_still_be_edited(spelling, original, tmp_path):
    path = zipped(
        tmp_path / "a.pjnz", {name: SPELLINGS[spelling](data) for name, data in members(original).items()}
    )
    projection = pb.read(path)
    assert projection == pb.read(original)
    edited = attrs.evolve(projection, title="Été", fertility=attrs.evolve(projection.fertility, tfr=2.125))
    pb.write(edited, tmp_path / "b.pjnz")
    back = pb.read(tmp_path / "b.pjnz")
    assert (back.title, set(back.fertility.tfr.values)) == ("Été", {2.125})


def test_a_real_file_from_a_french_excel_reads_the_same(shared, tmp_path):
    path = shared / "corpus/spectrum/reunion-ncd-6.31.PJNZ"
    for suffix in (".DP", ".PJN"):
        (tmp_path / f"r{suffix}").write_bytes(french(member(path, suffix)))
    assert pb.read(tmp_path / "r.DP") == pb.read(path)


def test_folders_case_litter_and_a_wrong_extension_do_not_matter(original, tmp_path):
    contents = {f"../deep/{name.lower()}": data for name, data in members(original).items()}
    path = zipped(tmp_path / "a.txt", contents | {"__MACOSX/deep/._own.dp": b"\0\5\26\7"})
    assert pb.read(path) == pb.read(original)
    with original.open("rb") as stream:
        assert pb.read(stream) == pb.read(zipped(tmp_path / "outer.zip", {"in.pjnz": original.read_bytes()}))


def test_loose_files_find_each_other(original, tmp_path):
    (tmp_path / "own.PJN").write_bytes(member(original, ".PJN"))
    with refused("file-not-found", ".DP", file="own.PJN"):
        pb.read(tmp_path / "own.PJN")
    (tmp_path / "own.dp").write_bytes(member(original, ".DP"))
    assert pb.read(tmp_path / "own.PJN") == pb.read(tmp_path / "own.dp") == pb.read(original)
    (tmp_path / "own.PJN").unlink()
    alone = pb.read(tmp_path / "own.dp")
    assert (alone.title, alone.first_year) == ("", 1995)
    noted(alone.notes[:1], "no-description", file="own.dp")


@pytest.mark.parametrize(
    ("version", "method"),
    [
        ("6.13", "midyear"),
        ('"6,13"', "midyear"),
        ("6,29", "calendar"),
        ("6.2 Beta 29", "calendar"),
        ("5.562", "midyear"),
        ("7", "calendar"),
        ("\r\n,,,6.19", "midyear"),
    ],
)
def test_the_version_is_a_decimal_on_any_row(changed, version, method):
    assert pb.read(changed(r"(<ValidVers MV>.*?)6\.29", rf"\g<1>{version}")).method == method


@pytest.mark.parametrize(
    ("pattern", "replacement", "tag", "fault"),
    [
        (r"(<TFR MV>,,.*?<Value>,,)[\d.]+", r"\1many", "<TFR MV>", ["not-a-number", "'many'"]),
        (r"(Males; Age 7,)[\d.]+", r"\1", "<BigPop MV3>", ["not-a-number", "empty"]),
        (r"(Males; Age 7,)[\d.]+", r"\1NaN", "<BigPop MV3>", ["not-a-number", "NaN"]),
        (r"(Males; Age 7,)[\d.]+", r"\g<1>1e999", "<BigPop MV3>", ["not-a-number", "1e999"]),
        (r"(Males; Age 7,\d+)\.", r"\1,", "<BigPop MV3>", ["wrong-length", " 12 ", " 11"]),
        (r",,Males; Age 7,[^\n]*\n", "", "<BigPop MV3>", ["wrong-length", 163, 164]),
        (r"(Females,Age: 0,)0", r"\g<1>1", "<SurvRate MV2>", ["out-of-range", "mortality.survival.female"]),
        (r"<BigPop MV3>", "<BigPop MV4>", "<BigPop MV4>", ["unsupported-content", "<BigPop MV3>"]),
        (r"<AidsDeathsByAge MV2>", "<AidsDeathsByAge MV3>", "<AidsDeathsByAge MV3>", ["unsupported-content"]),
        (r"(<BigPop MV3>.*?)1995", r"\g<1>1970", "<BigPop MV3>", ["inconsistent-values", 1995, 2005]),
        (r"(<ValidVers MV>.*?)6\.29", r"\1new", "<ValidVers MV>", ["missing-value"]),
        (r"(Females; Age 7,\d).*", r"\1", "<BigPop MV3>", ["file-cut-off"]),
        (
            r"(<Births MV>.*?<End>[^\n]*\n)",
            r"\1<Births MV>\r\n\r\n,<Value>,,1\r\n<End>\r\n",
            "<Births MV>",
            ["given-twice"],
        ),
    ],
)
def test_bad_input_names_the_file_member_line_and_tag(
    changed, command, tmp_path, pattern, replacement, tag, fault
):
    result = command("convert", changed(pattern, replacement), tmp_path / "out.pjn.json")
    assert result.exit_code == 2
    line = noted(result.faults, *fault, file="changed.pjnz", member="own.DP", field=tag).place.line
    assert f"changed.pjnz, own.DP, line {line:d}, {tag}: " in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["changed.pjnz"]


def test_the_line_is_the_faulty_cells_own(changed):
    path = changed(r"(Females; Age 7,)[\d.]+", r"\1oops")
    with pytest.raises(pb.PopbridgeError) as caught:
        pb.read(path)
    assert b"oops" in member(path, ".DP").split(b"\n")[caught.value.faults[0].place.line - 1]


@pytest.mark.parametrize("first_year", [1950, 1970, 2023])
@pytest.mark.parametrize("span", [0, 2])
def test_the_years_are_the_files_own_even_if_there_is_one(tmp_path, first_year, span):
    before = pb.run(random_projection(3, first_year=first_year, span=span))
    pb.write(before, tmp_path / "a.pjnz")
    results = pb.read(tmp_path / "a.pjnz").results
    assert results.years == tuple(range(first_year, first_year + span + 1))
    assert_array_equal(results.population, before.results.population)


def test_a_missing_tag_is_named(changed):
    with refused("missing-value", field="<SurvRate MV2>"):
        pb.read(changed("<SurvRate MV2>", "<Other MV>"))


@pytest.mark.parametrize(
    ("damage", "fault", "member"),
    [
        (lambda data: b"just some words", ["damaged-file", "not a zip"], None),
        (lambda data: b"", ["empty-file"], None),
        (lambda data: data[: len(data) // 2], ["damaged-file", "cut off"], None),
        (lambda data: data[:2000] + bytes(50) + data[2050:], ["damaged-file"], "own.DP"),
    ],
)
def test_a_damaged_archive_is_refused(original, command, tmp_path, damage, fault, member):
    (tmp_path / "bad.pjnz").write_bytes(damage(original.read_bytes()))
    result = command("convert", tmp_path / "bad.pjnz", tmp_path / "out.pjn.json")
    assert result.exit_code == 2
    noted(result.faults, *fault, file="bad.pjnz", member=member)


@pytest.mark.parametrize(
    ("pattern", "replacement", "note"),
    [
        (r"(<RegionalAdjustPopCBState MV>.*?<Value>,,)0", r"\g<1>1", ["results-rescaled"]),
        (r"(<COVID19DeathRate_MV>.*?All ages,,)0", r"\g<1>5", ["covid-deaths", " 5 "]),
        (r"(Males; Age 7,)", r"\1-", ["negative-counts", "<BigPop MV3>: 1 "]),
        (r"<IMR MV2>", "<IMR MV9>", ["table-not-read", "<IMR MV9>"]),
        (r"(IMR - Male,,)[\d.]+", r"\1NAN", ["table-not-read", "<IMR MV2>", "NAN"]),
        (r"<COVID19DeathRate_MV>", "<COVID19DeathRate_MV2>", ["table-not-read", "<COVID19DeathRate_MV2>"]),
        (r"<Births MV>", "<Other MV>", ["flows-missing", "births"]),
    ],
)
def test_what_a_rerun_would_not_follow_opens_with_a_note(changed, pattern, replacement, note):
    projection = pb.read(changed(pattern, replacement))
    noted(projection.notes[:1], *note)
    assert (projection.results.population.min() < 0) == ("negative-counts" in note)


def test_a_rate_that_cannot_be_read_does_not_stop_an_edit(changed, tmp_path):
    projection = pb.read(changed(r"(IMR - Male,,)[\d.]+", r"\1NAN"))
    pb.write(pb.edit(projection, set={"tfr": 2}, run=True), tmp_path / "out.pjnz")
    assert not pb.read(tmp_path / "out.pjnz").notes


def test_series_that_are_a_year_short_begin_with_the_second_year(original, tmp_path):
    rows = [row for table in blocks(original).values() for row in table]
    short = [
        row[:3] + row[4:] if row[13] and "; Age" not in row[2] and row[3] != "1995" else row for row in rows
    ]
    out = io.StringIO()
    csv.writer(out).writerows(short)
    projection = pb.read(zipped(tmp_path / "short.pjnz", members(original) | {"own.DP": out.getvalue()}))
    assert [note.code for note in projection.notes] == ["calc-year-guessed"]
    named = re.sub(rb"(Calc year\D*)1995", rb"\g<1>1996", member(original, ".PJN"))
    told = pb.read(zipped(tmp_path / "told.pjnz", {"own.PJN": named, "own.DP": out.getvalue()}))
    assert (told, told.notes) == (projection, ())
    whole = pb.read(original)
    assert_array_equal(projection.results.births[1:], whole.results.births[1:])
    assert (
        np.abs(
            pb.run(projection).results.population[:, :, 15:] / whole.results.population[:, :, 15:] - 1
        ).max()
        < 1e-12
    )
