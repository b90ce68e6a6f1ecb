import io
import json

import numpy as np
import pytest
from jsonschema import Draft202012Validator

from popbridge.engine.running import run
from popbridge.engine.schedules import schedules_of
from popbridge.errors import PopbridgeError
from popbridge.formats.reading import read
from popbridge.io.schemas import load_schema
from popbridge.model import Series
from support import FIXTURES, noted, refused

LEGACY = FIXTURES / "legacy"
LABELLED = (LEGACY / "demproj-labelled.txt").read_bytes().decode("cp437").replace("\r", "").rstrip("\x1a")
OTHER = (LEGACY / "demproj-other.dat").read_bytes().decode("cp437")


def from_text(text, encoding="cp437", **options):
    return read(io.BytesIO(text.encode(encoding)), **options)


@pytest.fixture
def described(tmp_path):
    """Read a text with the example layout, some of its inputs replaced."""

    def with_layout(text=OTHER, options=None, **inputs):
        layout = json.loads((LEGACY / "demproj-other.layout.json").read_text("utf-8")) | (options or {})
        layout["inputs"] |= inputs
        (tmp_path / "layout.json").write_text(json.dumps(layout))
        return from_text(text, layout=tmp_path / "layout.json")

    return with_layout


def test_the_built_in_layout_gives_every_input():
    projection = read(LEGACY / "demproj-labelled.txt")
    assert (projection.title, projection.years) == ("République d'Exemple", range(1990, 2011))
    assert (projection.method, projection.scale, projection.mortality.model) == (
        "five-year",
        "thousands",
        "cd-north",
    )
    assert projection.population.counts[:, [0, -1]].tolist() == [[612_000, 11_000], [601_000, 16_000]]
    assert projection.fertility.pattern.values[1].tolist() == [12, 26, 25, 18.5, 11.5, 5.5, 1.5]
    assert projection.mortality.life_expectancy.dense(projection.years)[8].tolist() == [53, 56.4]
    results = run(projection).results
    assert results.urban[-1].sum() / results.population[-1].sum() == pytest.approx(0.355)


def test_a_periods_value_drives_exactly_that_period():
    schedules = schedules_of(from_text(LABELLED))
    np.testing.assert_allclose(5 * schedules.fertility[1:].sum(axis=1), [6.1, 5.7, 5.2, 4.6])
    np.testing.assert_allclose(schedules.migrants[1].sum(axis=1), [5 * -4500, 5 * -2000])


def test_the_notes_show_what_was_understood_and_whose_layout_it_is():
    notes = from_text(LABELLED).notes
    noted(notes, "unchecked-layout")
    noted(notes, "read-as", "3,551,000 males", line=7, field="POPULATION")
    noted(notes, "read-as", 6.1, 4.6, "1990-1995", "2005-2010", field="TFR")
    noted(notes, "read-as", " male", "-4,500 to 0", field="NET MIGRATION")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (LABELLED, "utf-8"),
        (LABELLED, "utf-16"),
        (LABELLED.replace("─", "-"), "cp1252"),
        (LABELLED + "\x1a" + "\0old sector 12 34" * 30, "cp437"),
        (LABELLED.replace(".", ",").replace("   ", "\t"), "cp437"),
        (LABELLED.replace("1990-1995", "1990 - 95").replace("1995-2000", "1995-00"), "cp437"),
        (LABELLED.replace("0-4 ", "00 - 04 ", 1).replace("80+", "80 +"), "cp437"),
        (LABELLED.replace("TFR", "Total fertility rate:").replace("H  103", "H 1.03"), "cp437"),
        (LABELLED.replace("\n", "\n\n").replace("SCALE ", "scale =\n"), "cp437"),
    ],
)
def test_the_way_that_it_was_typed_makes_no_difference(text, encoding):
    assert from_text(text, encoding) == from_text(LABELLED)


def test_a_header_can_put_females_first():
    projection = from_text(LABELLED.replace("AGE      MALE  FEMALE", "AGE FEMALE MALE"))
    assert projection.population.female[0] == 612_000


@pytest.mark.parametrize(
    ("old", "new", "field", "fault"),
    [
        ("SCALE        thousands\n", "", "scale", ["missing-value"]),
        ("thousands", "hundreds", "SCALE", ["unknown-name", "'hundreds'", "units, thousands, millions"]),
        ("Coale-Demeny North", "2", "MODEL TABLE", ["unknown-name", "'2'", "cd-west"]),
        ("FINAL YEAR   2010", "FINAL YEAR 2012", "FINAL YEAR", ["not-five-year-periods", 1990, 2012]),
        ("  1995-2000  5.7\n", "", "TFR", ["year-not-covered", 1990, 2010]),
        ("1995-2000  5.7", "1995-2000  57", "TFR", ["implausible-value", 57, 0.5, 12]),
        ("1995-2000  5.7", "1995-2000  5.7 5.5", "TFR", ["wrong-length", "line 29", "5.7 5.5"]),
        ("53.0    56.4", "53.0    86.4", "LIFE EXPECTANCY", ["implausible-value", 33.4]),
        ("14.0  23.5", "24.0  23.5", "FERTILITY SHARES", ["implausible-value", 110]),
        ("-4.5", "-4500", "NET MIGRATION", ["implausible-value", "4,500,000", "3,551,000"]),
        ("612", "712", "POPULATION", ["total-differs", 3551, 3651]),
        ("  10-14     448     443\n", "", "POPULATION", ["ages-incomplete", "10-14"]),
        (
            "SEX RATIO AT BIRTH",
            "CONTRACEPTION",
            "FERTILITY SHARES",
            ["not-a-year", "'CONTRACEPTION 103'", "`layout=`"],
        ),
        ("SEX RATIO AT BIRTH  103", "TFR 3", "TFR", ["given-twice"]),
        ("  2010  35.5\n", "", "PERCENT URBAN", ["year-not-covered", 1990, 2010]),
        ("24.0\n  2010  35.5", "0.24\n  2010  0.355", "PERCENT URBAN", ["implausible-value"]),
    ],
)
def test_what_cannot_be_placed_or_believed_is_refused(old, new, field, fault):
    assert old in LABELLED
    with refused(*fault, field=field):
        from_text(LABELLED.replace(old, new))


def test_all_implausible_values_are_reported_at_once():
    with pytest.raises(PopbridgeError) as caught:
        from_text(LABELLED.replace("5.7", "57").replace("BIRTH  103", "BIRTH 10"))
    assert [fault.place.field for fault in caught.value.faults] == ["TFR", "SEX RATIO AT BIRTH"]


def test_a_layout_file_finds_the_same_inputs_by_label_column_and_position(described):
    projection, labelled = described(), from_text(LABELLED)
    for name in ("title", "years", "population", "mortality"):
        assert getattr(projection, name) == getattr(labelled, name)
    assert projection.fertility.tfr == labelled.fertility.tfr
    noted(projection.notes, "default-taken", "un-average", field="fertility_shares")


def test_a_bare_run_of_numbers_between_commas(described):
    labelled = from_text(LABELLED)
    pairs = ",".join(f"{count / 1000:g}" for count in labelled.population.counts.T.ravel())
    projection = described(
        f'"Isle",1990,2010\r\n{pairs},610,590,550,500,440,\r\n55,-20,99\r\n',
        {"commas_separate": True},
        title={"value": "Isle"},
        model_table={"value": "West"},
        first_year={"position": 1},
        final_year={"position": 2},
        population_male={"position": 3, "count": 17, "step": 2},
        population_female={"position": 4, "count": 17, "step": 2},
        tfr={"position": 37, "count": 5, "factor": 0.01, "by": "year"},
        life_expectancy_male={"position": 42},
        life_expectancy_female={"position": 42},
        migration_male={"position": 43, "factor": 0.2},
        migration_female={"value": 0},
        fertility_shares={"value": "un-asia"},
        method={"value": "demproj4"},
    )
    assert projection.population == labelled.population
    assert projection.fertility.tfr == Series([6.1, 5.9, 5.5, 5, 4.4], range(1990, 2011, 5))
    assert (projection.migration.net.male, projection.fertility.pattern) == (Series(-4000), "un-asia")
    assert projection.method == "demproj4"
    noted(projection.notes, "unread-numbers", ": 1 ", "'99'", line=3)


def test_a_repeated_label_is_narrowed_by_an_earlier_one(described):
    text = OTHER.partition("Esp")[0] + "Life\n Male 50\n Female 54\nMigrants\n Male 1\n Female 2\n"
    inputs = {
        f"{name}_{sex}": {"after": label, "label": sex}
        for name, label in (("life_expectancy", "life"), ("migration", "migrants"))
        for sex in ("male", "female")
    }
    projection = described(text, **inputs)
    assert (projection.mortality.life_expectancy.male, projection.migration.net.female) == (
        Series(50),
        Series(2000),
    )
    with refused("choice-needed", " 9 ", " 12", field="migration_male"):
        described(text, **inputs | {"migration_male": {"label": "male"}})


@pytest.mark.parametrize(
    ("inputs", "field", "fault"),
    [
        ({"tfr": {"label": "TFR"}}, "tfr", ["layout-does-not-fit", "'TFR'"]),
        ({"tfr": {"label": "Fécondité", "count": 3}}, "tfr", ["wrong-length", " 3 ", " 4,"]),
        ({"tfr": {"label": "Fécondité", "count": 5}}, "tfr", ["layout-does-not-fit", " 5", " 4"]),
        (
            {"tfr": {"line": 9, "position": 1}},
            "life_expectancy_male",
            ["layout-does-not-fit", "'51.0'", "tfr"],
        ),
        (
            {"tfr": {"line": 7, "columns": [12, 13]}},
            None,
            ["layout-does-not-fit", "line 7", "'6.1'", "packed"],
        ),
        ({"tfr": {"line": 70, "columns": [1, 5]}}, "tfr", ["layout-does-not-fit", 70]),
        (
            {"population_male": {"value": [100] * 8 + [5000] * 9}},
            "population_male",
            ["implausible-value", "5,000,000"],
        ),
        ({"population_male": {"value": [100] * 16}}, "population_female", ["wrong-length", 17, 16]),
        (
            {"model_table": {"line": 2, "position": 3, "codes": {"1": "west"}}},
            "model_table",
            ["unknown-name"],
        ),
        ({"migration_male": {"value": 1}}, "migration_female", ["missing-value"]),
        ({"tfr": {"count": 4}}, "inputs.tfr", ["bad-layout-file", "layout.json", "value", "position"]),
        ({"tfr": {"label": "a", "line": 1}}, "inputs.tfr", ["bad-layout-file", "label", "line"]),
        ({"trf": {"value": 1}}, "inputs", ["bad-layout-file", "'trf'"]),
    ],
)
def test_a_layout_that_does_not_fit_is_refused(described, inputs, field, fault):
    with refused(*fault, field=field):
        described(**inputs)


def test_a_damaged_number_does_not_move_the_others_up(described):
    with refused("not-a-number", "'5.x'", line=7, field="tfr"):
        described(OTHER.replace("5.7", "5.x") + "\r\n", tfr={"line": 7, "position": 1, "count": 4})


def test_the_schema_is_valid():
    assert Draft202012Validator.check_schema(load_schema("demproj3-layout-1.schema.json")) is None
