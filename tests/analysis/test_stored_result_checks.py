import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import popbridge as pb
from builders import METHODS, SPECTRUM_FILES, random_projection, seeds
from popbridge.analysis.stored_result_checks import implausible_results
from support import noted


def with_population(projection, change):
    people = projection.results.population.copy()
    change(people)
    return attrs.evolve(projection, results=attrs.evolve(projection.results, population=people))


def freeze(people):
    people[7:] = people[6]


def results_alone(projection):
    results = pb.Results(years=projection.results.years, population=projection.results.population)
    return pb.Projection(first_year=projection.first_year, final_year=projection.final_year, results=results)


@pytest.mark.parametrize("name", ["a.pjn.json", "a.pjnz", "a.csv"])
def test_frozen_years_are_named_once_on_reading_any_format(name, tmp_path):
    frozen = with_population(pb.run(random_projection(1, extra_deaths=None)), freeze)
    pb.write(frozen, tmp_path / name)
    pb.write(pb.read(tmp_path / name), tmp_path / "again.pjn.json")
    for path in (name, "again.pjn.json"):
        (note,) = (note for note in pb.read(tmp_path / path).results.notes if note.code == "results-frozen")
        people = f"{frozen.results.population[-1].sum():,.0f}"
        assert noted([note], "results-frozen", "2007-2010", people).level == "warning"
    assert [note.code for note in pb.run(pb.read(tmp_path / name)).results.notes] == ["total-recomputed"]
    assert "2007-2010" in implausible_results(results_alone(frozen)).message


def test_years_that_are_empty_or_lose_people_are_named():
    def empty(people):
        people[9:] = 0

    def lose(people):
        people[4:, 0, 30] -= 5000

    done = pb.run(random_projection(1, extra_deaths=None))
    noted([implausible_results(with_population(done, empty))], "results-frozen", "2009-2010", " 0 ")
    note = noted([implausible_results(with_population(done, lose))], "results-unbalanced", 2004, "5,000")
    assert note.sizes[1] == pytest.approx(-5000)


@pytest.mark.parametrize("size", [0, 1000])
def test_a_stationary_or_empty_population_is_sound(size):
    # 35 ages of women, at 2 / 35 births each, bear two ages' worth; no one dies before 80.
    projection = pb.Projection(
        first_year=2000,
        final_year=2010,
        population=pb.Population([size] * 81, [size] * 81),
        fertility=pb.Fertility(2, [1] * 7, 100),
        mortality=pb.Mortality(survival=pb.SexAgeSeries([1] * 81 + [0], [1] * 81 + [0])),
    )
    done = with_population(pb.run(projection), lambda people: np.round(people, 6, out=people))
    assert (done.results.population == size).all()
    assert implausible_results(done) is None
    assert implausible_results(results_alone(done)) is None


@given(seeds, st.sampled_from(METHODS), st.sampled_from([0, -1e5, -1e9]))
def test_computed_results_are_sound_even_where_everyone_leaves(seed, method, net):
    done = pb.run(random_projection(seed, method=method, migration=pb.Migration(pb.SexSeries(net, net))))
    assert implausible_results(done) is None
    assert implausible_results(attrs.evolve(done, results=attrs.evolve(done.results, migrants=None))) is None


def test_only_the_two_irregular_real_files_are_doubted(shared, command):
    for name in SPECTRUM_FILES:
        assert not pb.read(shared / "corpus/spectrum" / name).all_notes
    (note,) = pb.read(shared / "corpus/spectrum-irregular/eswatini-ncd-6.31.PJNZ").all_notes
    noted([note], "results-unbalanced", 2024, "2,570", "AIDS")
    assert note.sizes[1] < 0
    said = command("show", shared / "corpus/spectrum-irregular/zimbabwe-frozen-6.37.PJNZ").stderr
    assert all(words in said for words in ("2041-2050", "22,429,550", "26,120,919"))
