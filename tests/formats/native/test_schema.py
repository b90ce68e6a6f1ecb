"""The newest schema and the reader give the same verdict on a file with any one value changed."""

import copy
import io
import json

import jsonschema
import pytest

import popbridge as pb
from popbridge.formats.native.versions import VERSION
from popbridge.io.schemas import load_schema
from support import FIXTURES

VALIDATOR = jsonschema.Draft202012Validator(load_schema(f"projection-{VERSION}.schema.json"))
FROZEN = json.loads((FIXTURES / f"frozen/version-{VERSION}.pjn.json").read_text(encoding="utf-8"))
TYPED = json.loads((FIXTURES / "example.pjn.json").read_text(encoding="utf-8")) | {"version": VERSION}
OWN_PATTERN = {"male_qx": [0.1] * 18, "female_qx": [0.1] * 18}
GONE = object()
VALUES = (GONE, None, "", "text", True, [], {}, -30, -1, 0, 0.5, 15, 110, 130, 3500, 1e19, 1e70)
# Faults in how one value relates to another, which JSON Schema cannot describe.
RELATIONS = ("inconsistent-values", "year-not-covered", "wrong-length")


def by_sex(value):
    return {"male": copy.deepcopy(value), "female": copy.deepcopy(value)}


# Each has the key whose values are changed, or None for all.
DOCUMENTS = {
    **{f"frozen {key}": (FROZEN | {"scale": "units"}, key) for key in FROZEN},
    "typed": (TYPED, None),
    "shares": (TYPED | {"fertility": {"tfr": 3, "pattern": {"2020": [1] * 7}}}, "fertility"),
    "survey": (TYPED | {"fertility": {"tfr": 3, "pattern": {"coale_trussell": [99] * 7}}}, "fertility"),
    "own pattern": (TYPED | {"mortality": TYPED["mortality"] | {"model": OWN_PATTERN}}, "mortality"),
    "survival": (
        TYPED
        | {
            "mortality": TYPED["mortality"]
            | {"survival": by_sex([0.9] * 82), "open_group_factor": by_sex(1.1), "gains": None}
        },
        "mortality",
    ),
    "urban": (TYPED | {"urban": {"percent": 30, "percent_by_age": by_sex([30] * 17)}}, "urban"),
}


def changes(value):
    """Each copy of the value with one change in it. Of a list, only the first item is changed."""
    yield from VALUES
    if isinstance(value, dict):
        yield from (value | {key: next(iter(value.values()), 1)} for key in ("other", "999", "3000", "3500"))
        for key in list(value)[: 1 if "2020" in value else None]:
            for changed in changes(value[key]):
                yield {name: one for name, one in (value | {key: changed}).items() if one is not GONE}
    elif isinstance(value, list) and value:
        yield from ([changed, *value[1:]] for changed in changes(value[0]) if changed is not GONE)


def fault_codes(document):
    try:
        pb.read(io.BytesIO(json.dumps(document).encode()), format="json")
    except pb.PopbridgeError as error:
        return {fault.code for fault in error.faults}
    return set()


@pytest.mark.parametrize("name", DOCUMENTS)
def test_the_schema_and_the_reader_agree(name):
    document, only = DOCUMENTS[name]
    if only not in (None, "results"):
        # The results are most of the file, and would only make this slow.
        document = document | {"results": None}
    assert (VALIDATOR.is_valid(document), fault_codes(document)) == (True, set())
    differing = []
    for key in [only] if only else document:
        for value in changes(document[key]):
            changed = {name: one for name, one in (document | {key: value}).items() if one is not GONE}
            is_valid, codes = VALIDATOR.is_valid(changed), fault_codes(changed)
            if is_valid == bool(codes) and not (is_valid and codes <= set(RELATIONS)):
                differing.append((key, value, codes))
    assert differing == []


@pytest.mark.parametrize(
    ("changed", "is_valid"),
    [
        *(
            ({"population": by_sex([1] * count)}, count in (14, 27, 66, 131))
            for count in (13, 14, 27, 28, 65, 66, 131, 132)
        ),
        *(({"fertility": {"tfr": 3, "pattern": [1] * count}}, count in (9, 35)) for count in (8, 9, 35, 36)),
        *(({"method": "five-year", "population": by_sex([1] * count)}, count == 81) for count in (81, 82)),
        ({"mortality": {"survival": by_sex([0.9] * 18)}}, False),
        ({"mortality": {"survival": by_sex({"2020": [0.9] * 18})}}, False),
        ({"mortality": {"survival": by_sex([0.9] * 18)}, "method": "five-year"}, True),
        ({"base_date": "2020-13-01"}, False),
        ({"version": float(VERSION), "first_year": 2020.0}, True),
    ],
)
def test_they_agree_on_lengths_and_on_other_cases(changed, is_valid):
    document = TYPED | changed
    assert (VALIDATOR.is_valid(document), not fault_codes(document)) == (is_valid, is_valid)
