import pickle

import attrs
import numpy as np
import pytest

import popbridge as pb
from builders import example, random_projection
from popbridge.model import AgeSeries, Fertility, Mortality, Population, Series, SexSeries
from support import refused


def fields_at_fault(**changes):
    with pytest.raises(pb.PopbridgeError) as caught:
        attrs.evolve(example(), **changes)
    return {fault.place.field: fault.message for fault in caught.value.faults}


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (3, [3, 3, 3, 3, 3]),
        ({2003: 2, 2001: 4}, [4, 4, 3, 2, 2]),
        ({1990: 0, 2010: 20}, [10, 11, 12, 13, 14]),
        ([1, 2, 3, 4, 9], [1, 2, 3, 4, 9]),
    ],
)
def test_a_series_is_linear_between_its_years_and_level_outside_them(given, expected):
    assert Series.of(given).dense(range(2000, 2005)).tolist() == pytest.approx(expected)


def test_rows_of_ages_interpolate_age_by_age():
    assert AgeSeries.of({2000: [0, 10], 2002: [2, 0]}).dense(range(2000, 2003)).tolist() == [
        [0, 10],
        [1, 5],
        [2, 0],
    ]


def test_changing_an_assumption_drops_the_results_and_changing_the_title_does_not():
    done = pb.run(example())
    assert attrs.evolve(done, title="Other").results is done.results
    assert attrs.evolve(done, fertility=attrs.evolve(done.fertility, tfr=2)).results is None
    assert attrs.evolve(pickle.loads(pickle.dumps(done)), final_year=2060).results is None


def test_arrays_cannot_be_changed_behind_the_models_back():
    counts = np.full(17, 10.0)
    population = Population(counts, counts)
    counts[0] = -1
    assert population.male[0] == 10
    with pytest.raises(ValueError, match="read-only"):
        pb.run(example()).results.population[0, 0, 0] = 1


def test_every_fault_is_reported_at_once_with_its_path():
    faults = fields_at_fault(
        population=Population([-1] + [5] * 16, [5] * 16),
        fertility=Fertility([2, 2], "un-mars", sex_ratio_at_birth={2020: 1.05}),
    )
    assert faults.keys() == {
        "population.male[0]",
        "population.female",
        "fertility.tfr",
        "fertility.pattern",
        "fertility.sex_ratio_at_birth.2020",
    }
    assert "2 values for the 31 years" in faults["fertility.tfr"]


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_nan_and_infinity_never_enter(value):
    assert "fertility.tfr" in fields_at_fault(fertility=Fertility(value))
    results = pb.run(example()).results
    assert "results.births" in fields_at_fault(results=attrs.evolve(results, births=results.births * value))


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"final_year": 2019}, "final_year", "before"),
        ({"final_year": 2900}, "final_year", "limit"),
        ({"final_year": 10**9}, "final_year", "limits"),
        ({"final_year": 2052, "method": "five-year"}, "final_year", "steps of five"),
        ({"population": Population([1] * 13, [1] * 13)}, "population.male", "limits"),
        ({"population": Population([1] * 17, [1] * 81)}, "population", "same age groups"),
        ({"mortality": Mortality(SexSeries(60, 65))}, "mortality", "model"),
        (
            {"mortality": Mortality(SexSeries(60, 105), "cd-west")},
            "mortality.life_expectancy.female",
            "above 100",
        ),
        ({"mortality": {"model": "cd-west"}}, "mortality", "popbridge.Mortality"),
    ],
)
def test_impossible_projections_are_refused(changes, field, cause):
    assert cause in fields_at_fault(**changes)[field]


def test_an_error_keeps_its_faults_between_processes():
    error = pickle.loads(pickle.dumps(pb.PopbridgeError("bad", pb.errors.Place("a.dp", line=3))))
    assert str(error) == "a.dp, line 3: bad"


def test_adapters_label_every_cell():
    done = pb.run(random_projection(1))
    expected = done.results.population[4, 1, 30]
    frame = done.to_pandas()
    assert frame.query("year == 2004 and sex == 'female' and age == 30").population.item() == expected
    dataset = done.to_xarray()
    assert dataset.population.sel(year=2004, sex="female", age=30).item() == expected
    assert dataset.births.sel(year=2004).item() == done.results.births[4]
    with refused("missing-results", "`popbridge.run()`"):
        example().to_pandas()


def test_the_notebook_display_keeps_text_as_text():
    page = attrs.evolve(example(), title="<script>x</script>")._repr_html_()
    assert "&lt;script&gt;" in page
    assert "<script>" not in page
    assert "13,198,000 in 2020" in page


@pytest.mark.filterwarnings("error")
def test_extreme_stored_numbers_cannot_overflow():
    done = pb.run(example())
    assert "results.births" in fields_at_fault(results=attrs.evolve(done.results, births=[1e308] * 31))
    assert "results.indicators.tfr" in fields_at_fault(
        results=attrs.evolve(done.results, indicators={"tfr": {2020: 1e308}})
    )
    tiny = attrs.evolve(done.results, population=np.full((31, 2, 81), 1e-320))
    assert 2050 not in pb.indicators(attrs.evolve(done, results=tiny), ["cbr"])["cbr"]
