"""Each method takes paths and DataFrames, as a notebook gives them."""

import pandas
import pytest
from attrs import evolve

import popbridge
from popbridge import Migration, SexAgeSeries
from popbridge.methods import minimal
from popbridge.tables import TableOptions
from support import FIXTURES, refused

FOLDER = FIXTURES / "minimal"
COAST, NORTH = (FIXTURES / "regions" / f"{name}.pjn.json" for name in ("coast", "north"))
COUNTS = pandas.DataFrame({"area": [*"AABB"], "year": [2010, 2020] * 2, "population": [80, 100, 320, 300]})


def test_totals():
    assert minimal.extrapolate(COUNTS, "linear", 2030).populations["A"][2030] == 120
    assert minimal.growth_rates(COUNTS)["A"].rate == pytest.approx(2.23144, abs=1e-5)
    shared = minimal.share_out(COUNTS, "constant-share", 2020, parent=str(FIXTURES / "example.pjn.json"))
    assert shared.populations["A"][2020] == pytest.approx(13_198_000 / 4)
    rates = COUNTS.assign(birth_rate=30, death_rate=10)
    assert minimal.project_components(rates, 2021).populations["A"][2021] == pytest.approx(100 * 1.01 / 0.99)


def test_regions_and_schedules():
    states, schedules = (pandas.read_csv(FOLDER / f"india-{name}.csv") for name in ("states", "schedules"))
    found = minimal.regional_projections(FOLDER / "india.pjn.json", states, schedules=schedules)
    assert found[1].results.population[-1].sum() == pytest.approx(42.2e6, abs=5e4)


def test_a_second_census():
    census = pandas.read_csv(FOLDER / "coast-2030.csv")
    assert abs(minimal.compare_censuses(COAST, census).difference).max() <= 0.5
    found = minimal.net_migration(COAST, census.drop(columns="year"), 2030)
    assert found.yearly.sum() == pytest.approx(10_000, rel=0.01)


def test_moves():
    moves = pandas.DataFrame({"from": ["North"], "to": ["Coast"], "rate": [0.01]})
    first = next(minimal.link_regions([COAST, NORTH], moves).flow_rows())
    alone = popbridge.run(popbridge.read(NORTH)).results.population[1].sum()
    assert first == ("North", "Coast", 2021, pytest.approx(0.01 * alone))


def test_a_linked_region_has_the_engines_trimming_note():
    leaving = Migration(counts=SexAgeSeries([-1e6] * 17, [0] * 17))
    coast = evolve(popbridge.read(COAST), migration=leaving)
    linked = minimal.link_regions([coast, NORTH], {("North", "Coast"): 0}).projections[0]
    assert linked.results.notes == popbridge.run(coast).results.notes
    assert "trimmed" in [note.code for note in linked.results.notes]


@pytest.mark.parametrize(
    ("call", "fault"),
    [
        (
            lambda: minimal.extrapolate(COUNTS, "linear", 2000),
            ["out-of-range", "the DataFrame, A", "`to=2000`"],
        ),
        (
            lambda: minimal.extrapolate({"A": {}}, "linear", 2030, options=TableOptions(area="A")),
            ["argument-not-used", "`options=`"],
        ),
        (
            lambda: minimal.share_out(f"{FOLDER}/districts.csv#area=East", "shift-share", 2030),
            ["conflicting-arguments", "`area=`"],
        ),
        (
            lambda: minimal.project_components({"A": {2020: 1}}, 2030),
            ["missing-argument", "`births=`", "`deaths=`"],
        ),
        (
            lambda: minimal.compare_censuses(COAST, FOLDER / "coast-2030.csv", 2035),
            ["choice-not-found", "2035"],
        ),
        (lambda: minimal.link_regions(COAST, {}), ["wrong-type", "`regions=`"]),
    ],
)
def test_errors_name_the_argument(call, fault):
    with refused(*fault):
        call()
