"""What `add_up` says of a census that is far from the nation."""

import pytest

import popbridge as pb
from district_builders import NATION, assert_add_up, census, invented, named, table

PARTS = invented(NATION, 2022, 5)
LARGEST = int(PARTS.sum(axis=(1, 2)).argmax())
OTHERS = {name: people for name, people in named(PARTS).items() if name != f"D{LARGEST}"}


def notes(regions):
    districts = pb.split_regions(NATION, regions, year=2022, add_up=True)
    assert_add_up(districts, NATION)
    return {note.code: note for note in districts.notes}


@pytest.mark.parametrize(("coverage", "is_far"), [(0.92, False), (1.08, False), (0.9, True), (1.12, True)])
def test_the_scaling_is_told_and_a_large_one_is_doubted(coverage, is_far):
    said = notes(census(named(PARTS * coverage)))
    assert said["census-scaled"].sizes[0] == pytest.approx(1 / coverage - 1, abs=1e-4)
    assert ("census-far-from-nation" in said) == is_far


@pytest.mark.parametrize(
    ("areas", "cause", "named_in_it"),
    [
        (named(PARTS / 1050), "unit", "#scale=thousands"),
        (named(PARTS * 980), "unit", "1,000 times"),
        (OTHERS, "missing", f"{PARTS[LARGEST].sum() / 1000:,.0f}"[:4]),
        (OTHERS | {"Lost": 0 * PARTS[0]}, "missing", "Lost"),
        (named(PARTS) | {"Again": PARTS[LARGEST] * 1.02}, "doubled", "Again"),
        (named(PARTS * 2), "doubled", "2 times"),
    ],
)
def test_a_likely_cause_is_named(areas, cause, named_in_it):
    note = notes(census(areas))["census-far-from-nation"]
    assert (note.level, note.cause) == ("warning", cause)
    assert named_in_it in note.message


def test_a_small_area_that_is_there_twice_is_named():
    text = "area,male,female\nA,6500000,6600000\nB,330000,320000\nB city,330000,320000"
    assert "B and B city" in notes(table(text))["area-counted-twice"].message


def test_a_census_of_another_year_is_recognised():
    assert "2012" in notes(census(named(invented(NATION, 2012, 5))))["census-far-from-nation"].message
