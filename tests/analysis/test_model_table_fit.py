import pytest
from attrs import evolve

import popbridge
from popbridge.analysis.model_table_fit import rank_families
from popbridge.demography.model_life_tables import model_life_table
from popbridge.demography.names import FAMILIES
from support import FIXTURES, refused

EXAMPLE = popbridge.read(FIXTURES / "example.pjn.json")


@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_is_found_from_its_own_rates(family):
    found = popbridge.indicators(evolve(EXAMPLE, mortality=evolve(EXAMPLE.mortality, model=family)))
    best, *others = rank_families(EXAMPLE, cdr=found["cdr"][2020], imr=found["imr"][2020])
    assert (best.family, best.gap) == (family, pytest.approx(0, abs=1e-9))
    assert [fit.gap for fit in others] == sorted(fit.gap for fit in others)


def test_the_rates_follow_from_the_life_tables():
    for fit in rank_families(evolve(EXAMPLE, method="five-year")):
        male, female = (
            model_life_table(fit.family, *one).closed_at(80) for one in (("male", 60), ("female", 66))
        )
        assert fit.imr == pytest.approx(1000 * (105 * male.qx[0] + 100 * female.qx[0]) / 205, rel=0.001)
        deaths = sum(
            people @ [table.dx[:2].sum() / table.Lx[:2].sum(), *table.mx[2:]]
            for people, table in zip(EXAMPLE.population.counts, (male, female), strict=True)
        )
        assert fit.cdr == pytest.approx(1000 * deaths / EXAMPLE.population.counts.sum(), rel=0.06)


def test_a_rate_per_person_is_refused():
    with refused("out-of-range", "1,000"):
        rank_families(EXAMPLE, imr=0.055)


def test_maputos_stored_infant_mortality_points_to_north(shared):
    maputo = popbridge.read(shared / "corpus/spectrum/maputo-city-5.63.PJNZ")
    assert rank_families(maputo, imr=popbridge.indicators(maputo)["imr"][1970])[0].family == "cd-north"
