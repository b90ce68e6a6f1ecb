import io
import json
from datetime import date
from typing import get_args

import attrs
import jsonschema
import pytest
from hypothesis import given
from hypothesis import strategies as st

import popbridge as pb
from builders import METHODS, example, random_projection, seeds
from popbridge import model
from popbridge.demography import fertility, migration, model_life_tables
from popbridge.demography.survival_table import family_table
from popbridge.errors import Place
from popbridge.formats.native.converter import SavedResults
from popbridge.formats.native.reader import FIELD_TYPES, read_native
from popbridge.formats.native.versions import UPGRADES, VERSION
from popbridge.formats.native.writer import write_native
from popbridge.formats.reading import open_source
from popbridge.io.schemas import load_schema
from popbridge.model.history import InputFile, Step
from popbridge.model.metadata import Scale
from popbridge.model.projection import Method
from popbridge.model.quantities import NAMES, QUANTITIES
from popbridge.tables.kinds.life_table_file import format_table
from support import FIXTURES, refused

SCHEMA = load_schema(f"projection-{VERSION}.schema.json")
EXAMPLE = (FIXTURES / "example.pjn.json").read_text()
QX = [0.1, 0.05] + [0.01 * 1.25**group for group in range(16)]


def variants():
    base = example()
    shares, people = [10, 25, 25, 20, 12, 6, 2], base.population
    half = model.Population(people.male / 2, people.female / 3)
    levels = model.SexSeries({2020: 60, 2030: 62}, 66)
    by_age = model.SexAgeSeries({2020: [1] * 17, 2040: [2] * 17}, [3] * 17)
    changes = [
        {"base_date": date(2020, 7, 1), "sources": {"tfr": 'A "survey"\n1.0, 2.0]'}, "region_code": 0},
        {"fertility": model.Fertility([3.0] * 31, shares, {2020: 104})},
        {"fertility": model.Fertility(3, model.CoaleTrussell([109, 289, 291, 250, 185, 107, 35]))},
        {"fertility": model.Fertility({2020: 5, 2050: 3}, model.MovingPattern(shares, "un-asia"))},
        {"fertility": model.Fertility({2020: 5, 2050: 3}, model.MovingPattern(shares, shares[::-1]))},
        {"mortality": model.Mortality(levels, model.MortalityPattern(QX, QX), gains="slow")},
        {
            "mortality": model.Mortality(
                levels, model.CustomTables(*(family_table("cd-west", sex) for sex in model.SEXES))
            )
        },
        {
            "migration": model.Migration(
                model.SexSeries(-50, {2020: 1, 2050: 9}), "un-low-dependency", counts=by_age
            )
        },
        {
            "migration": model.Migration(rates=model.SexAgeSeries([0.01] * 17, [-0.01] * 17)),
            "extra_deaths": by_age,
        },
        {"urban": model.Urban(half, growth=model.UrbanGrowth(4, 1.5, 0.5), urban_name="Ville")},
        {"urban": model.Urban(percent={2020: 30, 2050: 50})},
    ]
    return [attrs.evolve(base, **change) for change in changes]


def read_text(text):
    return pb.read(io.BytesIO(text.encode()))


def faults_of(text):
    with pytest.raises(pb.PopbridgeError) as caught:
        read_text(text)
    return caught.value


@pytest.mark.parametrize("projection", variants())
def test_every_form_of_assumption_comes_back_as_given_and_passes_the_schema(projection):
    done = pb.run(attrs.evolve(projection))
    pb.write(done, first := io.BytesIO())
    back = pb.read(io.BytesIO(data := first.getvalue()))
    assert back == done
    assert back.all_notes == done.all_notes
    pb.write(back, second := io.BytesIO())
    assert second.getvalue() == data
    jsonschema.Draft202012Validator(SCHEMA).validate(json.loads(data))


@given(seeds, st.sampled_from(METHODS), st.sampled_from(get_args(Scale)), st.text())
def test_floats_and_text_read_back_exactly_on_any_scale(seed, method, scale, title):
    done = pb.run(random_projection(seed, method=method, scale=scale, title=title, span=5))
    assert pb.read(io.BytesIO(write_native(done))) == done


def test_the_scale_is_only_a_spelling():
    projection = read_text(EXAMPLE.replace("1110", "1.001"))
    assert projection.population.male[:2].tolist() == [1001, 940_000]
    assert '"male": [1.001, 940, 805,' in write_native(projection).decode()


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_every_versions_frozen_file_opens_whole(version):
    projection = pb.read(FIXTURES / f"frozen/version-{version}.pjn.json")
    assert projection.title == "Examplia, frozen"
    assert projection.population.male[0] == 243_300
    assert projection.fertility.tfr.dense(projection.years).tolist() == [3, 2.75, 2.5]
    assert projection.urban.urban_name == "Towns"
    assert projection.parts[0].region_code == 2
    assert projection.results.indicators["imr"].values.tolist() == [31.5]
    assert [note.message for note in projection.all_notes] == ["Made-up figures."]
    assert projection.results.population[0].sum() == pytest.approx(projection.population.counts.sum())
    assert set(UPGRADES) == set(range(1, VERSION))


def test_the_current_frozen_file_is_written_again_byte_for_byte():
    path = FIXTURES / f"frozen/version-{VERSION}.pjn.json"
    as_spelled = read_native(open_source(path), [])
    assert write_native(as_spelled) == path.read_bytes()


def schema_nodes(node):
    """A schema and all that it refers to or offers as a choice."""
    yield node
    if "$ref" in node:
        yield from schema_nodes(SCHEMA["$defs"][node["$ref"].rpartition("/")[2]])
    for inner in [*node.get("anyOf", []), node.get("items"), node.get("additionalProperties")]:
        if isinstance(inner, dict):
            yield from schema_nodes(inner)


def schemas_at(path):
    nodes = [SCHEMA]
    for key in path.split("."):
        nodes = [
            inner["properties"][key]
            for node in nodes
            for inner in schema_nodes(node)
            if key in inner.get("properties", {})
        ]
    return [inner for node in nodes for inner in schema_nodes(node)]


@pytest.mark.parametrize(
    ("path", "cls"),
    [
        ("population", model.Population),
        ("fertility", model.Fertility),
        ("fertility.pattern", model.CoaleTrussell),
        ("fertility.pattern", model.MovingPattern),
        ("mortality", model.Mortality),
        ("mortality.model", model.CustomTables),
        ("mortality.model", model.MortalityPattern),
        ("migration", model.Migration),
        ("urban", model.Urban),
        ("urban.growth", model.UrbanGrowth),
        ("parts", model.Part),
        ("original_parts", model.Part),
        ("history", Step),
        ("history.inputs", InputFile),
        ("notes", pb.Note),
        ("notes.place", Place),
        ("results", SavedResults),
    ],
)
def test_the_schema_has_the_models_fields(path, cls):
    saved = attrs.fields_dict(cls).keys() - ({"sizes", "cause"} if cls is pb.Note else set())
    assert saved in [node.get("properties", {}).keys() for node in schemas_at(path)]


def test_the_schema_has_the_models_names_and_ranges():
    jsonschema.Draft202012Validator.check_schema(SCHEMA)
    assert SCHEMA["properties"].keys() == {"$schema", "format", "version", *FIELD_TYPES}
    assert attrs.fields_dict(model.Results).keys() - {"years"} <= attrs.fields_dict(SavedResults).keys()
    for path, names in NAMES.items():
        assert [list(filter(None, one["enum"])) for one in schemas_at(path) if "enum" in one] == [list(names)]
    for quantity in QUANTITIES:
        ranges = {
            (node["minimum"], node["maximum"])
            for node in schemas_at(quantity.path)
            if node.get("type") == "number"
        }
        assert ranges == {(quantity.low, quantity.high)}, quantity.path


def test_the_models_names_are_those_that_the_engine_knows():
    assert get_args(Method) == tuple(METHODS)
    assert set(NAMES["mortality.model"]) == set(model_life_tables.FAMILIES)
    assert set(NAMES["fertility.pattern"]) == set(fertility.UN_PATTERNS)
    assert set(NAMES["migration.pattern"]) == set(migration.MIGRATION_PATTERNS)


def test_faults_of_type_key_range_and_length_are_all_listed_with_their_lines():
    text = (
        EXAMPLE.replace("1110", '"many"')
        .replace("1084", "-4")
        .replace('"title"', '"titel"')
        .replace('{"2020": 4.5, "2050": 2.5}', "[4, 3]")
        .replace('"pattern"', '"patern"')
        .replace("cd-north", "cd-nord")
        .replace('"female": 66', '"female": true')
    )
    error = faults_of(text)
    assert {(fault.place.field, fault.place.line) for fault in error.faults} == {
        ("titel", 4),
        ("population.male[0]", 9),
        ("population.female[0]", 10),
        ("fertility.tfr", 12),
        ("fertility.patern", 12),
        ("mortality.model", 13),
        ("mortality.life_expectancy.female", 13),
    }
    assert "did you mean 'pattern'?" in str(error)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 7', "version 7, and this popbridge reads up to version 3"),
        ('"version": 1', '"version": true', "whole number"),
        ('"2050": 2.5', '"2020": 2.5', "'2020' is given twice"),
        ('"2050": 2.5', '"soon": 2.5', "fertility.tfr.soon: expected a year"),
        ("4.5", "NaN", "fertility.tfr.2020: nan is not a number"),
        ("1110", "Infinity", "population.male[0]"),
        ("1110", "1e999", "population.male[0]"),
        ("1110", "9" * 5000, "too long"),
        ("4.5", '"4.5"', "expected a number, found '4.5'"),
        ("4.5", "4,5", "line 12: not valid JSON"),
        ('"Example"', "[" * 50 + "]" * 50, "nested deeper than the limit"),
        ('"Example"', "[" + "0," * 2_000_001 + "0]", "more than the limit"),
        ('"first_year": 2020,', "", "first_year: is missing"),
        ("popbridge-projection", "other", "not a popbridge projection"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_files_are_refused_with_the_cause(old, new, cause):
    assert cause in str(faults_of(EXAMPLE.replace(old, new)))


def paths_in(value, path=()):
    yield path
    for key, item in (
        value.items()
        if isinstance(value, dict)
        else list(enumerate(value))[:1]
        if isinstance(value, list)
        else ()
    ):
        yield from paths_in(item, (*path, key))


@pytest.mark.parametrize("wrong", [None, "x", -1, [], [[1]], {}, {"2020": [[]]}, [1, [2]]], ids=str)
def test_a_wrong_value_anywhere_is_refused_or_harmless(wrong):
    whole = json.loads((FIXTURES / "frozen/version-1.pjn.json").read_text())
    refused = 0
    for *parents, last in list(paths_in(whole))[1:]:
        holder = whole
        for key in parents:
            holder = holder[key]
        right, holder[last] = holder[last], wrong
        try:
            pb.indicators(read_text(json.dumps(whole)), ["births"])
        except pb.PopbridgeError:
            refused += 1
        holder[last] = right
    assert refused > 50


def test_a_hand_edit_under_stored_results_leaves_a_note_until_a_rerun():
    document = json.loads(write_native(pb.run(example())))
    assert not read_text(json.dumps(document)).all_notes
    document["fertility"]["tfr"]["2050"] = 2
    edited = read_text(json.dumps(document))
    assert "assumptions were changed" in pb.read(io.BytesIO(write_native(edited))).all_notes[0].message
    assert [note.code for note in pb.run(edited).all_notes] == ["total-recomputed"]


def test_life_table_files_are_found_beside_the_projection_and_then_travel_inside_it(tmp_path):
    for sex in model.SEXES:
        (tmp_path / f"x.{sex[0]}").write_bytes(format_table(family_table("cd-north", sex)))
    path = tmp_path / "own.pjn"
    path.write_text(EXAMPLE.replace('"cd-north"', '{"male": "x.m", "female": "x.f"}'))
    projection = pb.read(path)
    assert pb.read(io.BytesIO(write_native(projection))) == projection
    (tmp_path / "x.f").unlink()
    with refused("file-not-found", "x.f", field="mortality.model.female"):
        pb.read(path)
