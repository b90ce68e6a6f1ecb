"""Censuses and checks that the tests of districts share."""

import io

import numpy as np

import popbridge as pb
from popbridge.demography.splitting import close_at, group_by_five
from support import FIXTURES

FOLDER = FIXTURES / "districts"
NATION, CENSUS = pb.run(FOLDER / "examplia.pjn.json"), FOLDER / "census.csv"


def table(text):
    return io.BytesIO(text.encode())


def census(areas, header="area"):
    """`areas` maps the cells that name an area to its [sex, five-year group]."""
    lines = [f"{header},age,male,female"]
    for name, people in areas.items():
        ages = [*(f"{5 * i}-{5 * i + 4}" for i in range(people.shape[1] - 1)), f"{5 * people.shape[1] - 5}+"]
        lines += [
            f"{name},{age},{male:.0f},{female:.0f}"
            for age, (male, female) in zip(ages, people.T, strict=True)
        ]
    return table("\n".join(lines))


def invented(nation, year, count, seed=0, groups=17):
    people = nation.results.population[nation.results.years.index(year)]
    people = close_at(people if nation.step == 5 else group_by_five(people), groups)
    random = np.random.default_rng(seed)
    weights = random.lognormal(0, 0.7, (count, 1, 1)) * random.uniform(0.7, 1.3, (count, 2, groups))
    return (people * weights / weights.sum(axis=0)).round()


def named(parts):
    return {f"D{index}": people for index, people in enumerate(parts)}


def indicator(projection, name):
    return np.array(list(pb.indicators(projection)[name].values()))


def assert_add_up(districts, nation):
    parts = list(districts)
    for name in ("population", "births", "deaths"):
        summed = sum(getattr(part.results, name) for part in parts)
        np.testing.assert_allclose(
            summed, getattr(nation.results, name)[-len(summed) :], rtol=1e-9, atol=1e-9
        )
    assert max(gap.relative for part in parts for gap in pb.verify(part)) < 1e-6
    return parts
