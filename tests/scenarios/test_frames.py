import pandas as pd
import pytest

import popbridge as pb
from builders import example
from support import FIXTURES

CENSUS = FIXTURES / "tables/population-wide.csv"
YEARS = {"first_year": 2020, "final_year": 2050}
LEVELS = {"tfr": 3, "e0_male": 60, "e0_female": 66}
AGES = [*(f"{age}-{age + 4}" for age in range(0, 80, 5)), "80+"]


def test_every_table_may_be_a_data_frame_or_have_selectors(tmp_path):
    people = pd.DataFrame({"age": AGES, "male": range(9000, 500, -500), "female": range(9500, 1000, -500)})
    table = pb.model_life_table("cd-east", "male", 62)
    life = pd.DataFrame({"age": table.ages, "lx": table.lx})
    frames = {
        "population": people,
        "urban_population": people.assign(male=people.male // 2, female=people.female // 4),
        "pattern": pd.DataFrame({"age": AGES[3:10], "asfr": [0.05, 0.15, 0.16, 0.12, 0.07, 0.03, 0.01]}),
        "pattern_to": pd.DataFrame({"age": AGES[3:10], "asfr": [0.01, 0.1, 0.16, 0.12, 0.05, 0.01, 0.001]}),
        "life_table_male": life,
        "life_table_female": life,
        "migration_pattern": people,
    }
    with pd.ExcelWriter(tmp_path / "all.xlsx") as book:
        for name, frame in frames.items():
            frame.to_excel(book, sheet_name=name, index=False)
    others = YEARS | {"tfr": {2050: 2}, "net_migration": 100, "percent_urban": {2050: 60}}
    from_frames = pb.new(**frames, **others)
    from_book = pb.new(**{name: f"{tmp_path}/all.xlsx#sheet={name}" for name in frames}, **others)
    assert from_frames.population.male[1] == 8500
    assert pb.run(from_frames).results.urban == pytest.approx(pb.run(from_book).results.urban)
    edited = pb.edit(from_book, pattern=frames["pattern_to"], migration_pattern=frames["urban_population"])
    assert edited.fertility.pattern.values[1] == 0.1
    assert edited.migration.pattern.male.values[0] == 4500


def test_a_pandas_series_keeps_its_years():
    level = pd.Series([4.0, 2.5], index=[2025, 2055])
    made = pb.new(CENSUS, **YEARS, **LEVELS | {"tfr": level, "e0_male": level + 60, "net_migration": level})
    assert made.fertility.tfr.dense(made.years)[[0, 5, 30]].tolist() == [4, 4, 2.75]
    assert made.mortality.life_expectancy.male.years == made.migration.net.male.years == (2025, 2055)
    edited = pb.edit(FIXTURES / "example.pjn.json", set={"tfr": level})
    assert edited.fertility.tfr.dense(made.years)[[0, 5, 30]].tolist() == [4.5, 4, 2.75]


def test_a_pandas_series_of_ages_is_a_pattern():
    shares = pd.Series([10, 25, 25, 20, 12, 6, 2], index=range(15, 50, 5))
    assert pb.edit(example(), pattern=shares).fertility.pattern == pb.AgeSeries(shares.tolist())
