"""Every reader, given a small valid input that is cut, swapped or corrupted."""

import io
import re
import shutil
from collections.abc import Callable
from contextlib import contextmanager
from functools import cache

import numpy as np
import pytest
from attrs import frozen
from hypothesis import given, settings
from hypothesis import strategies as st

import popbridge as pb
from builders import member, members, zipped
from early_builders import rows_2013, rows_2015, rows_2016, rows_oldest
from exchange_builders import sample
from legacy_builders import sheet_bytes
from popbridge import tables
from popbridge.analysis.topics import contents, differences
from popbridge.errors import Place
from popbridge.formats.declaration import Target
from popbridge.formats.registry import all_formats, format_named
from popbridge.tables.kinds.life_table_file import parse_table
from support import CODE, FIXTURES

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

LEGACY = FIXTURES / "legacy"


@frozen
class Case:
    """`read` takes a path, and gives a projection or some numbers, with the notes.

    `part` is the member to damage, where the input is a zip.
    """

    content: Callable
    read: Callable
    part: str | None = None
    format: str | None = None


def stored(name):
    return (FIXTURES / name).read_bytes


def encoded(format, name):
    return cache(lambda: format_named(format).write(sample(name), Target("a"), []))


def with_notes(projection):
    return projection, projection.all_notes


def projection_case(format, content, part=None, **options):
    return Case(content, lambda path: with_notes(pb.read(path, format, **options)), part, format)


def table_case(name, read, *fields, part=None, **options):
    def numbers(path):
        table = read(path, tables.TableOptions(**options))
        return np.concatenate([getattr(table, field) for field in fields]), table.notes

    return Case(stored(f"tables/{name}"), numbers, part)


def population_case(name, part=None):
    return table_case(name, tables.read_population, "male", "female", part=part, year=2020)


def censuses(path):
    table = tables.read_columns(path, required=("area", "year", "population"))
    return table.years() + table.counts("population"), table.notes


def life_table_file(path):
    notes = []
    return parse_table(path.read_bytes(), Place(path.name), notes), notes


def as_layout(path):
    return with_notes(pb.read(LEGACY / "demproj-other.dat", layout=path))


def wpp_case(name):
    def read(path):
        folder = shutil.copytree(FIXTURES / "wpp", path.with_name("wpp"), dirs_exist_ok=True)
        shutil.copy(path, folder / name)
        return with_notes(pb.new(wpp=folder, country=999, final_year=2030))

    return Case(stored(f"wpp/{name}"), read)


CASES = {
    "json": projection_case("json", stored("frozen/version-1.pjn.json")),
    "json typed": projection_case("json", stored("example.pjn.json")),
    "pjnz": projection_case("pjnz", encoded("pjnz", "one-year")),
    "pjn": projection_case("pjnz", encoded("pjnz", "described"), "a.PJN"),
    "dp": projection_case("dp", encoded("dp", "one-year")),
    **{
        f"dp {rows.__name__}": projection_case("dp", lambda rows=rows: sheet_bytes(rows()))
        for rows in (rows_2016, rows_2015, rows_2013, rows_oldest)
    },
    "upd": projection_case("upd", stored("legacy/example.upd")),
    "xlsx": projection_case("xlsx", encoded("xlsx", "typed")),
    "xlsx sheet": projection_case("xlsx", encoded("xlsx", "typed"), "xl/worksheets/sheet4.xml"),
    "xlsx text": projection_case("xlsx", encoded("xlsx", "typed"), "xl/sharedStrings.xml"),
    **{name: projection_case(name, encoded(name, "custom-tables")) for name in ("csv", "sdmx", "sdmx-csv")},
    "aim": projection_case("aim", encoded("aim", "one-year")),
    "projct": projection_case("projct", stored("legacy/projct.txt")),
    "demproj3": projection_case("demproj3", stored("legacy/demproj-labelled.txt")),
    "demproj3 described": projection_case(
        "demproj3", stored("legacy/demproj-other.dat"), layout=LEGACY / "demproj-other.layout.json"
    ),
    "demproj3 layout": Case(stored("legacy/demproj-other.layout.json"), as_layout),
    "life-table file": Case(stored("lifetables/example.f"), life_table_file),
    **{f"wpp {name}": wpp_case(f"{name}.txt") for name in ("tfr", "popF", "mxM", "migration")},
    "population text": population_case("population.txt"),
    "population french": population_case("population-french.csv"),
    "population xls": population_case("population.xls"),
    "population zip": population_case("population.xlsx"),
    "population xlsx": population_case("population.xlsx", "xl/worksheets/sheet1.xml"),
    "population ods": population_case("population.ods", "content.xml"),
    "fertility": table_case("fertility.csv", tables.read_fertility, "shares"),
    "life table": table_case("life-table.csv", tables.read_life_table_column, "values"),
    "columns": Case(stored("tables/censuses.csv"), censuses),
}
JUNK = [
    *(b"", b"\n", b" ", b",", b'"', b"-", b".", b"+", b"*", b"<", b"\0", b"\x1a", b"\xff", "²".encode()),
    *(b"0", b"-1", b"2021", b"80+", b"male", b"null", b"nan", b"1e308", b"1e-320", b"1e999", b"9" * 5000),
]
WORD = re.compile(rb"[\w.]+")


def outcome(case, change, folder):
    data = case.content()
    if case.part:
        changed = {case.part: change(member(io.BytesIO(data), case.part.upper()))}
        data = zipped(io.BytesIO(), members(io.BytesIO(data)) | changed).getvalue()
    (folder / "input").write_bytes(data if case.part else change(data))
    return case.read(folder / "input")


def damaged(data, random):
    first, second = sorted(random.randint(0, len(data)) for _ in range(2))
    word = WORD.search(data, first) or re.match(b"", data)
    lines = data.splitlines(keepends=True) or [b""]
    one, other = (random.randrange(len(lines)) for _ in range(2))
    lines[one], lines[other] = lines[other], lines[one]
    junk = random.choice(JUNK)
    return random.choice(
        [
            data[:first] + data[second:],
            data[:first] + data[second:] + data[first:second],
            b"".join(lines),
            b"".join(lines[:one] + lines[one + 1 :]),
            data[:first] + junk + data[first + random.randint(0, 40) :],
            *[data[: word.start()] + junk + data[word.end() :]] * 3,
        ]
    )


@contextmanager
def or_refused():
    """Our own error is a right answer to damage, if a script can tell each fault by its code."""
    try:
        yield
    except pb.PopbridgeError as error:
        uncoded = [fault for fault in error.faults if not CODE.fullmatch(fault.code)]
    else:
        uncoded = []
    assert not uncoded


def test_every_readable_format_has_a_case():
    assert {case.format for case in CASES.values()} - {None} == {
        one.name for one in all_formats() if one.read and one.detect
    }


@pytest.mark.parametrize("name", CASES)
@settings(max_examples=25)
@given(random=st.randoms(use_true_random=True))
def test_damage_gives_sound_numbers_or_our_own_error(tmp_path_factory, name, random):
    with or_refused():
        found, _ = outcome(CASES[name], lambda data: damaged(data, random), tmp_path_factory.getbasetemp())
        if isinstance(found, pb.Projection):
            found = (pb.run(found) if found.can_run else found).results.population
        else:
            assert (found >= 0).all()
        assert np.isfinite(found).all()


def is_same(one, other):
    if isinstance(one, pb.Projection):
        return contents(one).keys() == contents(other).keys() and not any(
            differences(contents(one), contents(other), 0)
        )
    return np.array_equal(one, other)


# These have no closing mark, so that cut between two lines they can still be whole files of their kind.
OPEN_ENDED = ("demproj3", "demproj3 described", "fertility", "life table", "columns")


@pytest.mark.parametrize("name", CASES)
def test_a_file_that_is_cut_off_is_refused_or_says_so(tmp_path, name):
    case, seen = CASES[name], []
    whole, usual = outcome(case, lambda data: seen.append(data) or data, tmp_path)
    (data,) = seen
    lines = [match.end() for match in re.finditer(b"\n", data)]
    marks = [match.end() for match in re.finditer(rb"(?m)^(<End>|</\w+>).*\n", data)]
    cuts = {
        *range(len(data) - 8, len(data)),
        *range(0, len(data), len(data) // 5),
        *lines[-5:],
        *marks[-6:],
    }
    cuts |= {data.rfind(heading) for heading in (b"<Projection Parameters>", b"VITAL")} - {-1}
    for cut in sorted(cuts):
        if name in OPEN_ENDED and data[:cut].rstrip(b" ").endswith((b"\r", b"\n")):
            continue
        with or_refused():
            found, notes = outcome(case, lambda data, cut=cut: data[:cut], tmp_path)
            is_said = {note.message for note in notes} - {note.message for note in usual}
            assert is_said or is_same(found, whole), data[:cut][-40:]
