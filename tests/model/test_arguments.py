"""What the constructors take, and what they refuse."""

import inspect
import pickle
from datetime import date, datetime

import attrs
import numpy as np
import pandas as pd
import pytest
from attrs import evolve

import popbridge as pb
from exchange_builders import SAMPLES, sample, short_example, written
from popbridge.errors import Note
from popbridge.model.quantities import NODES, replace_at, value_at
from support import refused

CLASSES = [
    *(pb.Projection, pb.Population, pb.Fertility, pb.CoaleTrussell, pb.MovingPattern, pb.Mortality),
    *(pb.CustomTables, pb.MortalityPattern, pb.Migration, pb.Urban, pb.UrbanGrowth, pb.Results),
    *(pb.Series, pb.AgeSeries, pb.SexSeries, pb.SexAgeSeries, pb.Note, pb.PopbridgeError),
]


@pytest.mark.parametrize("cls", CLASSES)
def test_every_parameter_has_a_real_type_and_is_documented(cls):
    assert ">>>" in cls.__doc__
    for name, parameter in inspect.signature(cls).parameters.items():
        if not name.startswith("_"):
            assert parameter.annotation is not parameter.empty
            assert str(parameter.annotation) != "typing.Any"
            assert f"\n    {name}: " in inspect.getdoc(cls)


@pytest.mark.parametrize(
    ("name", "value", "fault"),
    [
        ("method", None, "method: expected text, found None"),
        ("country_code", "MWI", "country_code: expected a whole number or None, found 'MWI'"),
        ("country_code", 10**30, "country_code: is past the limits"),
        ("region_code", np.nan, "region_code: expected a whole number or None, found nan"),
        ("first_year", 2020.5, "first_year: expected a whole number"),
        ("base_date", "2020-07-01", "base_date: expected a date"),
        ("base_date", datetime(2020, 7, 1, 12), "base_date: expected a date"),
        ("base_date", pd.NaT, "base_date: expected a date"),
        ("sources", {"tfr": 3}, "sources.tfr: expected text"),
        ("sources", {3: "tfr"}, "sources: expected text as each key"),
        ("notes", ["text"], r"notes\[0\]: expected a popbridge.Note"),
        ("notes", [Note("text", level="loud")], r"notes\[0\].level: 'loud' is not one of"),
        ("migration", pb.Migration(pattern=None), "migration.pattern: expected text or a popbridge.SexAge"),
    ],
)
def test_a_wrong_type_is_refused_by_name(name, value, fault):
    with pytest.raises(pb.PopbridgeError, match=fault):
        short_example(**{name: value})


@pytest.mark.parametrize("wrong", [True, np.True_, np.nan, object(), [[1], [2, 3]], b"x", {"a": 1}, 2j])
def test_no_field_takes_nonsense(wrong):
    tried = set()
    for projection in map(sample, SAMPLES):
        for path in (node.path for node in NODES):
            holder = value_at(projection, path.rpartition(".")[0]) if "." in path else projection
            if path not in tried and hasattr(holder, path.rpartition(".")[2]):
                tried.add(path)
                with pytest.raises(pb.PopbridgeError):
                    replace_at(projection, path, wrong)
    assert tried == {node.path for node in NODES}


@pytest.mark.parametrize(
    ("make", "fault"),
    [
        (lambda: pb.Fertility([3, True]), "tfr: expected numbers, not True"),
        (lambda: pb.Fertility({2020.5: 3}), "tfr: 2020.5 is not a whole year"),
        (lambda: pb.Fertility({"soon": 3}), "tfr: 'soon' is not a whole year"),
        (lambda: pb.Fertility(pb.SexSeries(3, 3)), "tfr: expected numbers"),
        (lambda: pb.Fertility(3, pb.Series(3)), "pattern: expected a popbridge.AgeSeries"),
        (lambda: pb.Population(pb.Series(3), [1]), "male: expected numbers"),
        (lambda: pb.UrbanGrowth([1, 2], 1), "urban: expected one number"),
        (lambda: pb.Series([1], years=2020), "years: cannot be made from this int"),
        (
            lambda: pb.Fertility(pd.Series([4, 3], ["2020-2025", "2025-2030"])),
            "tfr: the index .* whole years",
        ),
        (lambda: pb.Fertility(pd.Series([4, 3], [2022.25, 2027.75])), "tfr: the index .* whole years"),
        (lambda: short_example(fertility=pb.Fertility(pd.Series([4, 3], [2020, 2020]))), "each given once"),
        (lambda: short_example(fertility=pb.Fertility(np.ma.masked_equal([3] * 5 + [9], 9))), "not a number"),
    ],
)
def test_a_value_that_cannot_be_converted_names_its_argument(make, fault):
    with pytest.raises(pb.PopbridgeError, match=fault):
        make()


@pytest.mark.parametrize("ending", ["pjn.json", "csv"])
def test_numpy_and_pandas_scalars_are_saved_as_plain_ones(ending, tmp_path):
    given = short_example(
        first_year=np.int64(2020),
        final_year=np.int16(2025),
        country_code=np.float64(454),
        region_code=np.uint8(2),
        base_date=pd.Timestamp("2020-07-01"),
        fertility=pb.Fertility({np.int64(2020): np.float32(4)}),
    )
    plain = short_example(
        country_code=454, region_code=2, base_date=date(2020, 7, 1), fertility=pb.Fertility({2020: 4})
    )
    assert pb.read(written(given, tmp_path / f"a.{ending}")) == plain


YEARS = list(range(2025, 2056))
TFR = np.linspace(5, 2, 31)


@pytest.mark.parametrize(
    "given",
    [
        pd.Series(TFR, YEARS),
        pd.Series(TFR, YEARS)[::-1],
        pd.Series(TFR, map(str, YEARS)),
        pd.Series(TFR, np.array(YEARS, float)),
        pd.Series(TFR, pd.period_range("2025", periods=31, freq="Y")),
        pd.Series(TFR, pd.to_datetime([f"{year}-07-01" for year in YEARS])),
        pd.Series(TFR, pd.MultiIndex.from_product([["Malawi"], YEARS])),
        pd.DataFrame({"Year": YEARS, "tfr": TFR}),
    ],
)
def test_a_pandas_series_keeps_its_years(given):
    tfr = short_example(final_year=2050, fertility=pb.Fertility(given)).fertility.tfr
    assert [tfr[2020], tfr[2025], tfr[2030], tfr[2050]] == pytest.approx([5, 5, 4.5, 2.5])
    assert pb.Series(given) == tfr


@pytest.mark.parametrize("first_row", [0, 62, 1240])
def test_row_numbers_are_not_years(first_row):
    assert pb.Series(pd.Series(TFR, range(first_row, first_row + 31))) == pb.Series(TFR)


def test_a_dataframe_keeps_its_years_down_or_across():
    rows = {2030: [1, 2, 3, 4, 3, 2, 1], 2020: [3, 4, 3, 2, 1, 0, 1]}
    across = pd.DataFrame(rows, index=range(15, 50, 5))
    for frame in (across, across.T, across.T.rename_axis("year").reset_index()):
        assert pb.Fertility(3, frame).pattern[2025].tolist() == [2, 3, 3, 3, 2, 1, 1]
    assert pb.Fertility(3, across[2030]).pattern == pb.AgeSeries(rows[2030])


def test_a_plain_list_takes_its_years_from_the_projection():
    listed = pb.Fertility([6, 5, 4, 3, 2, 1])
    projection = short_example(fertility=listed)
    assert [projection.fertility.tfr[year] for year in (2000, 2021, 2025, 2030)] == [6, 5, 1, 1]
    assert evolve(projection, first_year=2021, final_year=2026).fertility.tfr[2021] == 6
    assert evolve(projection, fertility=listed).fertility.tfr[2021] == 5
    assert projection.fertility == listed
    assert pickle.loads(pickle.dumps(projection)).fertility.tfr[2021] == 5
    assert projection.fertility.sex_ratio_at_birth[2022] == 105
    with refused("missing-argument", "`years=`"):
        listed.tfr[2021]
    with refused("not-a-year", "`.values`"):
        projection.fertility.tfr[0]


def test_a_changed_series_keeps_its_years():
    assert attrs.evolve(pb.Series([1, 2], [2020, 2030]), values=[3, 5])[2025] == 4


def test_an_index_of_mid_years_is_kept_and_one_of_plain_words_is_read_in_order():
    assert pb.Series(pd.Series([3, 2], index=[2025.5, 2030.5])).years == (2025, 2030)
    in_order = pb.Series(pd.Series([3, 2], index=["first", "second"]))
    assert (in_order.years, in_order.values.tolist()) == (None, [3, 2])
