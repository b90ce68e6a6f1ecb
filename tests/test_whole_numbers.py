"""R's numbers are floats, and the keys of its lists are text. Both are taken wherever an int is."""

import inspect
import pickle
import re
from collections.abc import Mapping
from datetime import date
from typing import get_args, get_origin

import attrs
import numpy as np
import pandas
import pytest

import popbridge as pb
from popbridge import tables
from popbridge.methods import minimal, mortpak
from popbridge.whole_numbers import alternatives, annotations_of, wants_int
from released.surface import recorded, resolve
from support import FIXTURES, refused

EXAMPLE = FIXTURES / "example.pjn.json"
RATES = FIXTURES / "mortpak/rates.csv"
INDIA = FIXTURES / "minimal/india-censuses.csv"
PEOPLE = pb.Population([1000] * 17, [1000] * 17)
NAMES = {name for _, name in recorded("names")} | {
    f"{module.__name__}.{name}" for module in (pb, tables, minimal, mortpak) for name in module.__all__
}
FUNCTIONS = {name: resolve(name) for name in NAMES if inspect.isfunction(resolve(name))}
# The model's classes convert their own fields, and other classes are only returned.
CLASSES = (tables.TableOptions, mortpak.Figure, minimal.CrudeRate, minimal.Region)
METHODS = (pb.LifeTable.closed_at, pb.Districts.__getitem__)
CALLABLES = FUNCTIONS | {one.__qualname__: one for one in (*CLASSES, *METHODS)}


def with_a_half(annotation):
    """Each shape that the annotation allows, with 2030.5 where an int belongs."""
    kinds = alternatives(annotation)
    for kind in filter(wants_int, kinds):
        if kind is int:
            yield from [] if float in kinds else [2030.5]
        elif get_origin(kind) in (Mapping, dict):
            keys, items = get_args(kind)
            yield from ({key: 1} for key in with_a_half(keys))
            yield from ({"name": item} for item in with_a_half(items))
        else:
            yield from ([item] for item in with_a_half(get_args(kind)[0]))


@pytest.mark.parametrize("name", sorted(CALLABLES))
def test_every_int_of_every_public_function_is_converted_or_refused(name):
    for parameter, annotation in annotations_of(CALLABLES[name]).items():
        assert not (isinstance(annotation, str) and re.search(r"\bint\b", annotation)), "do not quote it"
        for wrong in with_a_half(annotation):
            with refused("not-a-whole-number", 2030.5, field=parameter):
                CALLABLES[name](**{parameter: wrong})


def saved(projection, folder):
    pb.write(projection, folder / "saved.pjn.json")
    return (folder / "saved.pjn.json").read_bytes()


def in_folder(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def new(n):
    return {
        "first_year": n(2020),
        "final_year": n(2030),
        "tfr": {n(2020): 4, n(2030): 3},
        "e0_male": 60,
        "e0_female": 65,
    }


# Each takes the function that spells a whole number, and a folder.
CALLS = {
    "new": lambda n, to: saved(pb.new(PEOPLE, **new(n), country_code=n(454), region_code=n(2)), to),
    "edit": lambda n, to: saved(
        pb.edit(
            EXAMPLE, set={"tfr": {n(2040): 2}}, years=(n(2030), None), final_year=n(2060), open_age=n(75)
        ),
        to,
    ),
    "edit_many": lambda n, to: (
        pb.edit_many([EXAMPLE], to, add={"tfr": 1}, years=[n(2030), n(2040)]) and in_folder(to)
    ),
    "rebase": lambda n, to: saved(pb.rebase(EXAMPLE, n(2030)), to),
    "extract": lambda n, to: (
        pb.extract(EXAMPLE, to / "a.csv", table="population", since=n(2030), every=n(10), age_groups=n(5)),
        in_folder(to),
    ),
    "results_table": lambda n, _: repr(pb.results_table(EXAMPLE, year=np.array([n(2020), n(2030)]))),
    "pyramid": lambda n, _: [text.get_text() for text in pb.pyramid(EXAMPLE, n(2030)).findobj(is_text)],
    "life table": lambda n, _: (
        pb.model_life_table("cd-west", "male", 60, open_age=n(90)).closed_at(n(80)).ex.tolist()
    ),
    "options": lambda n, _: repr(attrs.asdict(tables.TableOptions(year=n(2020), male=n(1), female=[n(2)]))),
    "extrapolate": lambda n, _: repr(
        minimal.extrapolate(INDIA, "linear", to=n(2000), on=(n(7), n(1))).populations
    ),
    "mortpak": lambda n, _: repr(mortpak.run("liftb", RATES, sex="female", open_age=n(70)).rows),
    "match": lambda n, _: mortpak.match("cd-west", "male", 0.1, mortpak.Figure("qx", n(0), n(5)))[
        0
    ].table.ex.tolist(),
}


def is_text(artist):
    return hasattr(artist, "get_text")


@pytest.mark.parametrize("name", CALLS)
def test_the_result_and_its_history_are_the_same_however_a_whole_number_is_spelled(name, tmp_path):
    results = []
    for spelling in (int, float, np.int16, np.float32):
        (folder := tmp_path / spelling.__name__).mkdir()
        results.append(CALLS[name](spelling, folder))
    assert results[0]
    assert results[1:] == results[:1] * 3


def test_text_keys_and_a_list_of_all_the_years_are_saved_as_python_would_give_them(tmp_path):
    as_in_r = pb.edit(EXAMPLE, set={"tfr": {"2040": 2}}, years=list(range(2030, 2051)))
    as_in_python = pb.edit(EXAMPLE, set={"tfr": {2040: 2}}, years=range(2030, 2051))
    assert saved(as_in_r, tmp_path) == saved(as_in_python, tmp_path)


def test_projct_takes_text_keys():
    def final(key):
        levels = {name: {key(2020): 60, key(2029): 65} for name in ("e0_male", "e0_female")}
        rates = {name: [0.1] * 7 for name in ("first_asfr", "last_asfr")}
        return mortpak.projct(
            PEOPLE,
            date(2020, 7, 1),
            2030,
            model="cd-west",
            tfr={key(2020): 3, key(2029): 3},
            **levels,
            **rates,
        )

    assert final(str) == final(int)


def test_years_with_gaps_are_not_taken_for_a_range():
    with pytest.raises(pb.PopbridgeError) as caught:
        pb.edit(EXAMPLE, add={"tfr": 1}, years=[2030, 2035, 2040])
    assert caught.value.faults[0].place.field == "years"


def test_a_year_in_two_spellings_is_refused():
    with refused("given-twice", 2030, field="set"):
        pb.edit(EXAMPLE, set={"tfr": {"2030": 2, 2030: 3}})


@pytest.mark.parametrize("wrong", [2030.5, np.float32(2030.5), np.nan, np.inf])
def test_keywords_that_are_passed_on_are_checked_too(wrong, tmp_path):
    with refused("not-a-whole-number", field="final_year"):
        pb.edit_many([EXAMPLE], tmp_path, final_year=wrong)
    with refused("not-a-whole-number", field="first_year"):
        pb.new_many(tmp_path, first_year=wrong)
    with refused("not-a-whole-number", field="open_age"):
        mortpak.run("liftb", RATES, sex="female", open_age=wrong)


def test_the_missing_integer_of_r_is_never_a_number_of_migrants():
    counts = [*[10] * 16, -(2**31)]
    with refused("not-a-number", field="migration.counts.male[16]"):
        attrs.evolve(pb.read(EXAMPLE), migration=pb.Migration(counts=pb.SexAgeSeries(counts, [1] * 17)))
    with refused("not-a-number", field="migration.net.male"):
        attrs.evolve(pb.read(EXAMPLE), migration=pb.Migration(pb.SexSeries(counts[-1], 0)))
    table = pandas.DataFrame({"age": range(0, 85, 5), "male": counts, "female": 1})
    with refused("missing-value", line=18):
        pb.edit(EXAMPLE, migrants=table, years=2030)


def test_a_public_function_can_still_be_sent_to_another_process():
    assert [name for name, one in FUNCTIONS.items() if pickle.loads(pickle.dumps(one)) is not one] == []
