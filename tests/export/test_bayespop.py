import io
import json
import re
from datetime import date

import numpy as np
import pandas
import pytest
from scipy.special import expit, logit

import popbridge
from builders import random_projection
from chart_builders import EXAMPLE, example, results_only
from popbridge.model import SexAgeSeries
from support import refused


def out_and_in(projection, folder, **years):
    notes = popbridge.extract(projection, folder, layout="wpp", **years)
    (code,) = table(folder, "locations").reg_code
    return popbridge.run(popbridge.new(wpp=folder, country=code)), {note.code for note in notes}


def table(folder, name):
    return pandas.read_csv(folder / f"{name}.txt", sep="\t", comment="#")


def totals(projection):
    return list(popbridge.indicators(projection, "total_population")["total_population"].values())


def script_inputs(folder):
    """The tables that the script names, by bayesPop's name for each."""
    named = re.findall(r'([\w.]+) = path\("(\w+\.(txt|csv))"\)', (folder / "run_bayespop.R").read_text())
    return {
        key: pandas.read_csv(folder / name, sep="," if kind == "csv" else "\t", comment="#")
        for key, name, kind in named
    }


def an_old_nation():
    people = [100] * 16 + [150]
    changes = {
        "country_code": 454,
        "population": {"male": people, "female": people},
        "mortality": {"life_expectancy": {"male": 76, "female": 82}, "model": "cd-west"},
    }
    return popbridge.read(io.BytesIO(json.dumps(json.loads(EXAMPLE.read_text()) | changes).encode()))


def survival_in_bayespop(rates):
    """[sex, age to 130]: a Kannisto line with one slope from age 100, and deaths halfway through each age."""
    logits, ages = logit(rates[:, 90:100]), np.arange(131)
    assert np.isfinite(logits).all()
    slope = np.polyfit(ages[90:100], logits.mean(axis=0), 1)[0]
    rates = np.hstack((rates[:, :100], expit(logits.mean(axis=1)[:, None] + slope * (ages[100:] - 94.5))))
    # Andreev and Kingkade (2015), for low infant mortality.
    assert (rates[:, 0] < 0.017).all()
    ax = np.full(rates.shape, 0.5)
    ax[:, 0] = np.array([0.14929, 0.14903]) - np.array([1.99545, 2.05527]) * rates[:, 0]
    qx = rates / (1 + (1 - ax) * rates)
    lived = np.cumprod(1 - qx, axis=1) / (1 - qx) * (1 - (1 - ax) * qx)
    return np.hstack((lived[:, :1], lived[:, 1:] / lived[:, :-1]))


def totals_in_bayespop(inputs, code):
    """An area's later totals by the equations in bayesPop's source, with nothing from our engine."""
    own = {key: rows[rows.get("reg_code", rows.get("LocID")) == code] for key, rows in inputs.items()}
    assert own["locations"].location_type.item() == 4
    assert own["patterns"].MigCode.item() == 9
    first, *later = own["tfr.file"].itertuples()

    def by_sex(key, year):
        values = np.array([own[key + letter][str(year)] for letter in "MF"])
        return np.pad(values, ((0, 0), (0, 131 - values.shape[1])))

    people, found = by_sex("pop", first.Year), []
    for row in later:
        survival = survival_in_bayespop(by_sex("mx", row.Year))
        aged = np.pad(people[:, :-1], ((0, 0), (1, 0))) * survival
        mothers = (people + aged)[1, own["pasfr"].age] / 2
        births = row.TF * mothers @ own["pasfr"][str(row.Year)] / 100
        boys = own["srb"][str(row.Year)].item()
        aged[:, 0] = births * np.array([boys, 1]) / (1 + boys) * survival[:, 0]
        people = (aged + by_sex("mig", row.Year)).clip(min=0)
        found.append(people.sum())
    return found


@pytest.mark.parametrize(("seed", "method"), list(enumerate(["calendar", "midyear", "demproj4"])))
def test_any_yearly_projection_comes_back(tmp_path, seed, method):
    projection = random_projection(seed, method=method)
    back, codes = out_and_in(projection, tmp_path)
    assert totals(back) == pytest.approx(totals(projection), rel=1e-3)
    assert ("date-not-held" in codes) == (method != "calendar")


def test_the_tables_hold_the_projections_own_figures(tmp_path):
    popbridge.extract(example(title="=A\tB", country_code=454), tmp_path, layout="wpp")
    assert table(tmp_path, "locations").to_numpy().tolist() == [[454, 454, "'=A B", 4]]
    assert table(tmp_path, "popM")["2020"][:5].sum() == pytest.approx(1_110_000)
    for name, value in (("tfr", 3.5), ("pasfr", 100), ("sexRatio", 1.05), ("e0M", 65), ("migrationF", 0)):
        assert table(tmp_path, name)["2035"].sum() == pytest.approx(value)
    model = popbridge.model_life_table("cd-north", "male", 60)
    assert table(tmp_path, "mxM")["2020"][0] == pytest.approx(model.mx[0], rel=0.03)


def test_extra_deaths_join_the_death_rates(tmp_path):
    projection = example(final_year=2030, extra_deaths=SexAgeSeries(np.full(81, 300), np.full(81, 300)))
    back, codes = out_and_in(projection, tmp_path)
    assert "extra-deaths-as-rates" in codes
    assert totals(back) == pytest.approx(totals(projection), rel=2e-4)
    assert table(tmp_path, "migrationM")["2025"].abs().sum() == 0


def test_1_january_is_31_december_of_the_year_before(tmp_path):
    projection = example(base_date=date(2020, 1, 1))
    back, codes = out_and_in(projection, tmp_path, since=2025, until=2030)
    assert "years-relabelled" in codes
    assert (back.base_date, back.final_year) == (date(2024, 12, 31), 2029)
    assert totals(back) == pytest.approx(totals(projection)[5:11], rel=1e-4)


def test_every_area_gets_a_code_of_its_own(tmp_path):
    areas = [example(region_name="A", region_code=code) for code in (4, 4, None)]
    popbridge.extract(areas, tmp_path, layout="wpp", until=2022)
    assert table(tmp_path, "locations").reg_code.tolist() == [4, 900_001, 900_002]


@pytest.mark.parametrize("open_age", [80, 100])
def test_bayespops_equations_give_our_totals(tmp_path, open_age):
    projection = popbridge.edit(an_old_nation(), open_age=open_age)
    popbridge.extract(projection, tmp_path, layout="wpp")
    assert totals_in_bayespop(script_inputs(tmp_path), 454) == pytest.approx(totals(projection)[1:], rel=1e-3)


def test_old_ages_where_no_one_dies_do_not_stop_bayespop(tmp_path):
    popbridge.extract(popbridge.edit(an_old_nation(), open_age=100), tmp_path / "in", layout="wpp")
    rates = table(tmp_path / "in", "mxM")
    rates.loc[rates.age.between(91, 96), "2020":] = 0.0
    rates.to_csv(tmp_path / "in/mxM.txt", sep="\t", index=False)
    projection = popbridge.new(wpp=tmp_path / "in", country=454)
    popbridge.extract(projection, tmp_path / "out", layout="wpp")
    assert table(tmp_path / "out", "mxM")["2021"][90:100].min() == 0
    assert table(tmp_path / "out", "mxM_bayespop")["2021"][90:100].min() == 1e-4


def test_trajectories_have_a_row_for_each_year(tmp_path):
    popbridge.extract(example(region_code=7), tmp_path, layout="wpp", since=2035, until=2037)
    for key, heading, value in (("tfr", "TF", 3.5), ("e0M", "e0", 65), ("e0F", "e0", 66)):
        rows = script_inputs(tmp_path)[f"{key}.file"]
        assert list(rows) == ["LocID", "Year", "Trajectory", heading]
        assert rows.Year.tolist() == [2035, 2036, 2037]
        assert rows.iloc[0].tolist() == pytest.approx([7, 2035, 1, value])


@pytest.mark.parametrize("name", ["Ward #2", 'The "Old" Town', '"); stop("Å\\'])
def test_a_name_stays_text(tmp_path, name):
    back, _ = out_and_in(example(region_name=name, region_code=1), tmp_path, until=2022)
    assert back.region_name == name
    assert set(table(tmp_path, "popM").name) == {name}
    assert name not in (tmp_path / "run_bayespop.R").read_text()


def test_a_nation_is_projected_unless_its_regions_are(tmp_path):
    region = example(country_code=4, region_name="A", region_code=1)
    areas = [example(country_code=4), example(country_code=454), region]
    notes = popbridge.extract(areas, tmp_path, layout="wpp", until=2022)
    assert table(tmp_path, "locations").location_type.tolist() == [0, 4, 4]
    assert [note.code for note in notes].count("nation-not-projected") == 1
    back = [popbridge.new(wpp=tmp_path, country=code) for code in (4, 454, 1)]
    assert [(one.country_code, one.region_code) for one in back] == [(4, None), (454, None), (4, 1)]


@pytest.mark.parametrize(
    ("other", "arguments", "code"),
    [
        (example(final_year=2030), {}, "years-differ"),
        (example(method="five-year"), {}, "format-cannot-hold"),
        (results_only(), {}, "missing-assumption"),
        (example(), {"sex": "male"}, "argument-not-used"),
    ],
)
def test_what_the_tables_cannot_hold_is_refused(tmp_path, other, arguments, code):
    with refused(code):
        popbridge.extract([example(), other], tmp_path / "out", layout="wpp", **arguments)
    assert not list(tmp_path.iterdir())


def test_finlands_regions_in_summed_out_and_in_again(shared, tmp_path):
    done = popbridge.new_many(tmp_path / "in", wpp=shared / "corpus/bayespop-finland", first_year=2000)
    regions = [one for one in (popbridge.read(one.destination) for one in done) if one.region_code]
    assert len(regions) == 19
    total = popbridge.aggregate(regions)
    assert totals(out_and_in(total, tmp_path / "out")[0]) == pytest.approx(totals(total), rel=2e-6)


def test_finlands_regions_by_bayespops_equations(shared, tmp_path):
    source = shared / "corpus/bayespop-finland"
    done = popbridge.new_many(tmp_path / "in", wpp=source, first_year=2000, final_year=2020)
    regions = [one for one in (popbridge.read(one.destination) for one in done) if one.region_code]
    assert len(regions) == 19
    popbridge.extract(regions, tmp_path / "out", layout="wpp")
    inputs = script_inputs(tmp_path / "out")
    for one in regions:
        assert totals_in_bayespop(inputs, one.region_code) == pytest.approx(totals(one)[1:], rel=2e-5)


def test_a_spectrum_file_with_aids_deaths_comes_back(shared, tmp_path):
    path = shared / "corpus/spectrum/malawi-north-6.36.pjnz"
    assert totals(out_and_in(path, tmp_path)[0]) == pytest.approx(totals(path), rel=1e-3)
