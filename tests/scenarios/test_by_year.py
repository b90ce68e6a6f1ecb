import numpy as np
import pandas as pd
import pytest

import popbridge
from support import FIXTURES, refused

OFFICE = {
    name: FIXTURES / f"office/{name}.csv" for name in ("population", "fertility", "mortality", "migrants")
}
FLAT = popbridge.Population([1000] * 81, [1000] * 81)
LEVELS = {"tfr": 2, "e0_male": 70, "e0_female": 75}
AGES = [*map(str, range(80)), "80+"]
GROUPS = [f"{age}-{age + 4}" for age in range(0, 80, 5)] + ["80+"]


def long_table(column, ages, by_year, age="age"):
    rows = [
        (sex, year, label, value)
        for sex in ("male", "female")
        for year, values in by_year.items()
        for label, value in zip(ages, np.broadcast_to(values, len(ages)), strict=True)
    ]
    return pd.DataFrame(rows, columns=["sex", "year", age, column])


def births(tfr_by_year):
    rows = [(y, f"{a}-{a + 4}", tfr / 35) for y, tfr in tfr_by_year.items() for a in range(15, 50, 5)]
    return pd.DataFrame(rows, columns=["year", "age", "asfr"])


def made(**given):
    levels = dict(LEVELS)
    for table, names in (("fertility", ["tfr"]), ("mortality", ["e0_male", "e0_female"])):
        levels |= dict.fromkeys(names if table in given else ())
    return popbridge.new(**{"population": FLAT, "first_year": 2020} | levels | given)


def people(projection):
    return popbridge.run(projection).results.population


def codes(projection):
    return {note.code for note in projection.notes}


def test_an_offices_first_year_worked_by_hand():
    projection = popbridge.new(**OFFICE)
    assert (str(projection.base_date), projection.final_year) == ("2022-01-01", 2027)
    start, rates, deaths, moved = (pd.read_csv(path, skiprows=1) for path in OFFICE.values())
    before = start[["male", "female"]].to_numpy().T
    alive, moved = 1 - deaths["2022"].to_numpy().reshape(2, -1) / 1e5, moved["2022"].to_numpy().reshape(2, -1)
    after = people(projection)[1]
    assert after[:, 1:80] == pytest.approx(before[:, :79] * alive[:, 1:80] + moved[:, 1:80])
    assert after[:, 80] == pytest.approx(before[:, 79:].sum(axis=1) * alive[:, 80] + moved[:, 80])
    born = rates["2022"] / 1e4 @ (before[1, 14:49] * (1 + alive[1, 15:50]) / 2)
    assert popbridge.indicators(projection)["births"][2023] == pytest.approx(born, rel=1e-4)


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        ("01-01", [1, 2, 4]),
        ("07-01", [1.5, 3]),
        ("06-30", [1.5, 3]),
        ("12-31", [2, 4]),
        ("03-15", [1.2, 2.4]),
    ],
)
def test_calendar_years_fall_in_the_steps_of_the_date(day, expected):
    projection = made(fertility=births({2020: 1, 2021: 2, 2022: 4}), base_date=f"2020-{day}")
    assert projection.fertility.tfr.dense(projection.years)[1:] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("labels", "day"),
    [
        (("2020-2025", "2025-2030"), "07-01"),
        (("2020-2025", "2025-2030"), "01-01"),
        (("2020-2024", "2025-2029"), "01-01"),
        (("2021-2025", "2026-2030"), "12-31"),
    ],
)
def test_a_periods_migrants_are_shared_among_its_steps(labels, day):
    table = long_table("migrants", GROUPS, dict(zip(labels, (50, 100), strict=True)))
    found = popbridge.indicators(made(migrants=table, base_date=f"2020-{day}"))["net_migration"]
    assert list(found.values())[1:] == pytest.approx([340] * 5 + [680] * 5)


def test_years_that_a_table_lacks():
    table = births({2021: 2, 2023: 3})
    longer = made(fertility=table, final_year=2025)
    assert longer.fertility.tfr.dense(longer.years)[1:] == pytest.approx([2, 2.5, 3, 3, 3])
    assert {"table-held", "table-interpolated", "day-assumed"} <= codes(longer)
    with refused("year-not-covered", 2021, "1 January 2020"):
        made(fertility=table, base_date="2020-01-01", final_year=2025)
    with refused("year-not-covered", 2023):
        made(fertility=table, first_year=2030, final_year=2035)
    chosen = made(fertility=f"{FIXTURES}/tables/fertility-two-years.csv#year=2019", final_year=2025)
    assert chosen.fertility.tfr[2025] == pytest.approx(2.015)


@pytest.mark.parametrize("ages", [range(71), range(101), [0, 1, *range(5, 101, 5)]])
@pytest.mark.parametrize("column", ["mx", "qx", "lx"])
def test_each_life_table_column_gives_the_survival_of_its_curve(column, ages):
    def alive(age):
        return np.exp(-0.001 * age - 3e-4 * np.expm1(0.1 * age))

    fine = alive((np.arange(13000) + 0.5) / 100).reshape(130, 100).mean(axis=1)
    ages = np.array(ages)
    lx = alive(ages)
    dying = lx - np.append(lx[1:], 0)
    values = {"lx": 1e5 * lx, "qx": dying / lx, "mx": dying / np.add.reduceat(fine, ages)}[column]
    table = long_table(column, [*map(str, ages[:-1]), f"{ages[-1]}+"], {2021: values})
    projection = made(mortality=table)
    # From age 2, as real infants die earlier in their year than this curve's.
    assert projection.mortality.survival.male[2021][2:70] == pytest.approx(fine[2:70] / fine[1:69], abs=3e-4)
    if ages[-1] == 100 or column == "mx":
        assert popbridge.indicators(projection)["e0_female"][2021] == pytest.approx(fine.sum(), abs=0.03)
    assert ("mortality-extended" in codes(projection)) == (ages[-1] < 80)


def test_a_higher_open_age_takes_the_tables_own_old_ages():
    dying = np.linspace(0.001, 0.5, 106)
    table = long_table("qx", range(106), {2021: dying}, "age reached in the year")
    assert made(mortality=table, open_age=100).mortality.survival.male[2021][:101] == pytest.approx(
        1 - dying[:101]
    )
    lived = np.cumprod(np.append(1 - dying, [0.5] * 60))
    assert made(mortality=table).mortality.survival.male[2021][-1] == pytest.approx(
        lived[81:].sum() / lived[80:].sum()
    )


@pytest.mark.parametrize(
    ("heading", "method", "expected"),
    [
        ("age", "calendar", {30: 100}),
        ("age reached in the year", "calendar", {30: 100}),
        ("age last birthday", "calendar", {30: 50, 31: 50}),
        ("age last birthday", "midyear", {30: 100}),
        ("age reached in the year", "midyear", {29: 50, 30: 50}),
    ],
)
def test_migrants_ages(heading, method, expected):
    table = long_table("migrants", AGES, {2021: 100 * (np.arange(81) == 30)}, heading)
    counts = made(migrants=table, method=method, base_date="2020-12-31").migration.counts.male[2021]
    assert {age: count for age, count in enumerate(counts) if count} == expected


@pytest.mark.parametrize(("oldest", "expected"), [(70, 1), (90, 21)])
def test_migrants_with_another_open_age_are_all_kept(oldest, expected):
    table = long_table("migrants", [*range(oldest), f"{oldest}+"], {2021: [1] * oldest + [11]})
    counts = made(migrants=table).migration.counts.female[2021]
    assert counts == pytest.approx([1] * 80 + [expected])


@pytest.mark.parametrize("seed", range(12))
def test_no_migrant_and_no_birth_is_lost_whatever_the_ages(seed):
    random = np.random.default_rng(seed)
    heading, oldest = random.choice(["age", "age reached", "age last birthday"]), random.integers(60, 110)
    counts, mothers = (
        random.integers(-5, 20, oldest + 1),
        range(random.integers(12, 16), random.integers(50, 56)),
    )
    rates = random.uniform(0.02, 0.1, len(mothers))
    projection = made(
        population=popbridge.Population(*random.uniform(1e4, 2e4, (2, random.choice([14, 17, 21, 81, 101])))),
        migrants=long_table("migrants", [*range(oldest), f"{oldest}+"], {2021: counts}, heading),
        fertility=pd.DataFrame({heading: mothers, "year": 2021, "asfr": rates}),
        method=random.choice(["calendar", "midyear"]).item(),
        base_date="2020-12-31",
    )
    found = popbridge.indicators(projection)
    assert (found["net_migration"][2021], found["tfr"][2021]) == pytest.approx(
        (2 * counts.sum(), rates.sum())
    )


def test_levels_and_gains_go_with_the_tables():
    projection = popbridge.new(**OFFICE, final_year=2035, gains="fast", tfr=1.5)
    found = popbridge.indicators(projection)
    assert found["e0_male"][2035] > found["e0_male"][2027] + 0.5
    assert found["tfr"][2030] == 1.5
    assert popbridge.indicators(popbridge.new(**OFFICE, e0_male=60))["e0_male"][2025] == pytest.approx(60)


def test_a_table_replaces_one_sex_of_the_uns():
    un = popbridge.new(wpp=FIXTURES / "wpp-annual", country=999)
    mine = popbridge.new(wpp=FIXTURES / "wpp-annual", country=999, migrants_male=OFFICE["migrants"])
    assert mine.migration.counts.female[2024] == pytest.approx(un.migration.counts.female[2024])
    assert mine.migration.counts.male[2024].sum() > 0 > un.migration.counts.male[2024].sum()


@pytest.mark.parametrize(
    ("given", "code", "figure"),
    [
        ({"pattern": "un-asia"}, "conflicting-arguments", "`pattern=`"),
        ({"model": "cd-west"}, "conflicting-arguments", "`model=`"),
        ({"net_migration": 0}, "conflicting-arguments", "`net_migration=`"),
        ({"gains": "fast", "e0_male": 70}, "conflicting-arguments", "`e0_male=`"),
        ({"mortality_male": OFFICE["mortality"]}, "conflicting-arguments", "`mortality_male=`"),
        (
            {"mortality": None, "mortality_male": OFFICE["mortality"]},
            "missing-argument",
            "`mortality_female=`",
        ),
        ({"migrants": None, "migrants_female": OFFICE["migrants"]}, "missing-argument", "`migrants_male=`"),
        (
            {"population": None, "population_male": OFFICE["population"]},
            "missing-argument",
            "`population_female=`",
        ),
        ({"base_date": "2021-12-31"}, "inconsistent-values", "2022"),
        ({"base_date": "1/1/2022"}, "not-a-date", "1/1/2022"),
    ],
)
def test_refusals(given, code, figure):
    with refused(code, figure):
        popbridge.new(**OFFICE | given)


def starting_points():
    levels = {"final_year": 2030, "tfr": "2020=4,2030=2", "net_migration": 500}
    for method in ("calendar", "midyear", "demproj4", "five-year"):
        yield made(method=method, **levels)
    yield made(migrants=long_table("migrants", GROUPS, {2021: np.arange(17)}), final_year=2030)


@pytest.mark.parametrize("start", list(starting_points()))
def test_an_edit_keeps_the_earlier_years(start):
    tables = {name: f"{OFFICE[name]}#year=2024" for name in ("fertility", "mortality", "migrants")}
    edited = popbridge.edit(start, years=(2026, None), **tables)
    kept = 5 // start.step + 1
    assert people(edited)[:kept] == pytest.approx(people(start)[:kept], rel=1e-12)
    same = made(method=start.method, final_year=2030, **tables)
    for name in ("tfr", "e0_male", "e0_female", "net_migration"):
        assert popbridge.indicators(edited)[name][2030] == pytest.approx(
            popbridge.indicators(same)[name][2030]
        )


def test_an_edit_with_a_projections_own_tables_changes_nothing():
    projection = popbridge.new(**OFFICE)
    tables = {name: path for name, path in OFFICE.items() if name != "population"}
    for years in (None, "2024-2025"):
        edited = popbridge.edit(projection, years=years, **tables)
        assert people(edited) == pytest.approx(people(projection), rel=1e-12)
        assert "edit-without-effect" in codes(edited)


def test_an_edit_covers_the_tables_own_steps_by_default():
    start = made(base_date="2020-01-01", final_year=2026)
    edited = popbridge.edit(start, fertility=births({2022: 3, 2023: 4}))
    assert edited.fertility.tfr.dense(edited.years) == pytest.approx([2, 2, 2, 3, 4, 2, 2])
    with refused("year-not-covered", "`years=`"):
        popbridge.edit(start, fertility=births({2040: 3}))
    with refused("year-between-steps", "2022-2025"):
        popbridge.edit(
            made(method="five-year", final_year=2030),
            mortality=f"{OFFICE['mortality']}#year=2024",
            years="2022-2025",
        )


def test_the_date_is_told_and_unlike_dates_do_not_sum(command, tmp_path):
    census, path = FIXTURES / "tables/first-january.csv", tmp_path / "january.pjn.json"
    popbridge.write(popbridge.new(census, final_year=2030, **LEVELS), path)
    assert "populations at 1 January" in command("info", path).stdout
    with refused("sum-unlike-days"):
        popbridge.aggregate([path, made(first_year=2022, final_year=2030, base_date="2022-07-01")])


def test_insees_central_projection(command, shared, tmp_path):
    book, path = shared / "corpus/insee/central-2021-2070.xlsx", tmp_path / "france.pjn.json"
    flags = [f"--fertility={book}#hyp_fecondite"]
    for flag, sheet in (
        ("population", "population"),
        ("mortality", "hyp_mortalite"),
        ("migrants", "hyp_soldemig"),
    ):
        flags += [f"--{flag}-male={book}#{sheet}H", f"--{flag}-female={book}#{sheet}F"]
    assert (
        command("new", *flags, "--first-year=2022", "--final-year=2070", "--run", "-o", path).exit_code == 0
    )
    france = popbridge.read(path)
    assert str(france.base_date) == "2022-01-01"
    assert france.results.population[-1].sum() == pytest.approx(68_103_696, rel=0.001)
    popbridge.write(france, tmp_path / "france.pjnz")
    saved = popbridge.read(tmp_path / "france.pjnz")
    assert saved.years == range(2021, 2070)
    assert saved.results.population[0].sum() == pytest.approx(france.population.counts.sum())


def test_leapfrogs_file_starts_on_the_eve_of_a_first_of_january(tmp_path):
    h5py = pytest.importorskip("h5py")
    notes = popbridge.write(popbridge.new(**OFFICE), tmp_path / "office.h5", "leapfrog")
    assert "years-relabelled" in {note.code for note in notes}
    with h5py.File(tmp_path / "office.h5") as file:
        assert file["projection_start_year"][0] == 2021


def test_rapids_export_states_the_date(tmp_path):
    popbridge.write(popbridge.new(**OFFICE), tmp_path / "office.csv", "rapid")
    assert "base_date,,,,,,2022-01-01" in (tmp_path / "office.csv").read_text()


def test_years_typed_for_a_count_on_1_january_are_explained():
    def said(projection):
        return [note.message for note in projection.notes if note.code == "typed-years-lead-up"]

    january = popbridge.run(made(base_date="2020-01-01", final_year=2030))
    higher = popbridge.edit(january, add={"tfr": 1}, years=(2025, 2030), run=True)
    assert np.flatnonzero(higher.results.births != january.results.births)[0] == 5
    assert all(figure in said(higher)[0] for figure in ("1 January 2025", "calendar year 2024"))
    assert said(made(base_date="2020-01-01", final_year=2030, tfr="2020=2,2030=1"))
    assert not said(january)
    assert not said(popbridge.edit(january, add={"tfr": 1}))
    assert not said(popbridge.edit(made(final_year=2030), add={"tfr": 1}, years=(2025, 2030)))


@pytest.mark.parametrize("method", ["calendar", "midyear", "demproj4"])
@pytest.mark.parametrize(("day", "of_2025"), [("01-01", 100), ("07-01", 110), ("12-31", 120)])
def test_a_calendar_years_migrants_arrive_in_its_step_by_any_method(method, day, of_2025):
    at_20 = np.arange(len(GROUPS)) == 4
    table = long_table("migrants", GROUPS, {year: 10 * (year - 2019) * at_20 for year in range(2020, 2031)})
    given = {"method": method, "base_date": f"2020-{day}", "final_year": 2030}
    edited = popbridge.edit(made(**given), migrants=table, years=(2023, 2030))
    for projection in (made(migrants=table, **given), edited):
        assert popbridge.run(projection).results.migrants[5].sum() == pytest.approx(of_2025)
    assert not popbridge.run(edited).results.migrants[:3].any()
