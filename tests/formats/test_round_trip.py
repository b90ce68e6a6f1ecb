"""Every read-write format: what it declares comes back equal, and all else that is lost is named."""

import attrs
import numpy as np
import pytest

import popbridge as pb
from exchange_builders import SAMPLES, sample
from popbridge import model
from popbridge.analysis.yearly_figures import Figures
from popbridge.engine.cohort import arrivals
from popbridge.engine.fertility import fertility_rates
from popbridge.engine.mortality import life_expectancies
from popbridge.engine.schedules import schedules_of
from popbridge.formats.registry import all_formats, extensions_of
from popbridge.formats.writing import encode, save
from popbridge.model.quantities import QUANTITIES, given_quantities
from popbridge.model.topics import TOPICS
from support import skip_without_leapfrog

READ_WRITE = [one for one in all_formats() if one.read and one.write]
LOSSLESS = [one for one in READ_WRITE if one.holds >= TOPICS.keys() - {"other_modules"}]

_RESULTS = {"results_population", "results_births", "results_deaths", "results_migrants"}
_AGES = {"population", "survival", "migration", "extra_deaths"}
# A format with fixed ages and methods must restate a projection that has others. Only there may a declared
# topic change, and it still needs its loss note. (format, sample) -> those topics.
_SPECTRUM = {
    # Its base date is the day of another method.
    "described": {"method"},
    "urban-growth": {"method", "population", "survival", "migration", *_RESULTS},
    "single-ages": {"tfr", "fertility_shares", "life_expectancy", *_AGES},
    # With no AIM, extra deaths go into the survival ratios, by which migrants under five are spread.
    # The TFR then keeps the births.
    "spectrum-like": {"tfr", "extra_deaths", "survival", "life_expectancy", "migration"},
}
RESTATED = {
    **{
        (name, given): topics
        for name in ("pjnz", "dp", "pjnz-full", "dp-full")
        for given, topics in _SPECTRUM.items()
    },
    ("upd", "described"): {"method"},
    ("upd", "urban-growth"): {"population", "survival"},
    ("upd", "single-ages"): {"fertility_shares", *_AGES},
}
# Formats that need single-age assumptions refuse these, in words.
MAY_BE_REFUSED = {"five-year", "results-only"}


def facts(projection):
    """Topic -> its value, from the model and the engine, not from the code that writes the loss notes."""
    years, fertility, mortality = projection.years, projection.fertility, projection.mortality
    found = {name: getattr(projection, name) or None for name in ("title", "area_code", "sources", "parts")}
    found |= {name: getattr(projection, name) for name in ("country_code", "base_date", "method", "scale")}
    found |= {"years": years, "urban": projection.urban}
    if projection.region_name or projection.region_code:
        found["region"] = (projection.region_name, projection.region_code)
    if projection.can_run:
        used, rates = schedules_of(projection), fertility_rates(fertility, years)
        found |= {
            "population": used.base,
            "tfr": fertility.tfr.dense(years),
            "fertility_shares": rates / rates.sum(axis=1, keepdims=True),
            "fertility_model": None if isinstance(fertility.pattern, model.AgeSeries) else fertility.pattern,
            "sex_ratio_at_birth": fertility.sex_ratio_at_birth.dense(years),
            "life_expectancy": life_expectancies(mortality, years),
            "mortality_model": mortality.model,
            "survival": used.survival,
            "mortality.open_group_factor": mortality.open_group_factor,
            "mortality.first_year_factor": mortality.first_year_factor,
            "fertility.first_year_factor": fertility.first_year_factor,
            "migration": used.migrants,
            "migration_rates": used.migration_rates,
            "extra_deaths": used.extra_deaths,
        }
    if results := projection.results:
        for name in ("population", "births", "deaths", "migrants", "urban"):
            found[f"results_{name}"] = getattr(results, name)
        if results.migrants is None and projection.can_run and found["migration_rates"] is None:
            found["results_migrants"] = arrivals(used)[0]
    return {
        topic: value
        for topic, value in found.items()
        if value is not None and not (isinstance(value, np.ndarray) and not value.any())
    }


def same(one, other):
    if not isinstance(one, np.ndarray):
        return one == other
    return np.shape(other) == one.shape and np.allclose(
        one, other, rtol=1e-11, atol=1e-13 * np.abs(one).max()
    )


def changed_topics(before, after):
    came_back = facts(after)
    changed = {topic for topic, value in facts(before).items() if not same(value, came_back.get(topic))}
    for name, stored in before.results.indicators.items() if before.results else ():
        kept = after.results and after.results.indicators.get(name)
        by_year = dict(zip(kept.years, kept.values, strict=True)) if kept else {}
        if after.results and not kept:
            by_year = dict(zip(after.results.years, Figures(after)[name], strict=True))
        if not same(stored.values, np.array([by_year.get(year, np.nan) for year in stored.years])):
            changed.add("results_indicators")
    return changed


def destination(folder, chosen):
    return folder / f"out{next(iter(extensions_of(chosen.name)), '.txt')}"


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("chosen", READ_WRITE, ids=lambda one: one.name)
def test_declared_topics_come_back_and_every_other_loss_is_named(chosen, name, tmp_path):
    before, path = sample(name), destination(tmp_path, chosen)
    if name in MAY_BE_REFUSED and "mortality_model" not in chosen.holds:
        with pytest.raises(pb.PopbridgeError) as caught:
            encode(before, path, chosen.name)
        assert caught.value.faults[0].code in ("format-cannot-hold", "missing-assumption")
        return
    encoded = encode(before, path, chosen.name)
    save(encoded, overwrite=False)
    after = pb.read(path)
    changed, named = changed_topics(before, after), {note.place.field for note in encoded.losses} - {None}
    assert changed & chosen.holds <= RESTATED.get((chosen.name, name), set())
    assert changed <= named
    assert named - {"results_indicators"} <= changed, "a loss is reported that did not happen"
    if chosen in LOSSLESS:
        assert after == before
        assert [note.message for note in after.all_notes] == [note.message for note in before.all_notes]
        assert not encoded.losses


@pytest.mark.parametrize("chosen", [one for one in all_formats() if one.write], ids=lambda one: one.name)
def test_the_bytes_do_not_depend_on_the_clock(chosen, tmp_path, monkeypatch):
    skip_without_leapfrog(chosen.name)
    path = destination(tmp_path, chosen)
    first = encode(sample("spectrum-like"), path, chosen.name).files
    monkeypatch.setattr("time.time", lambda: 1e9)
    assert encode(sample("spectrum-like"), path, chosen.name).files == first


def test_the_samples_use_every_field_of_the_model():
    projections, used = [sample(name) for name in SAMPLES], set()

    def visit(value):
        if isinstance(value, tuple):
            for item in value:
                visit(item)
        elif attrs.has(type(value)):
            for field in attrs.fields(type(value)):
                inner = getattr(value, field.name)
                if inner is not None and not field.name.startswith("_"):
                    used.add((type(value), field.name))
                    visit(inner)

    visit(tuple(projections))
    classes = [one for one in map(vars(model).get, model.__all__) if isinstance(one, type) and attrs.has(one)]
    every = {
        (kind, field.name) for kind in classes if kind is not model.Carried for field in attrs.fields(kind)
    }
    assert every - used == {(model.Projection, name) for name in ("carried", "_origin", "_lineage")}
    assert {quantity for one in projections for quantity, _ in given_quantities(one)} == set(QUANTITIES)
    covered = {topic for one in projections for topic in facts(one)}
    assert TOPICS.keys() - covered == {"other_modules", "results_indicators"}
