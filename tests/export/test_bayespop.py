from datetime import date

import numpy as np
import pandas
import pytest

import popbridge
from builders import random_projection
from chart_builders import example, results_only
from popbridge.errors import PopbridgeError
from popbridge.model import SexAgeSeries


def out_and_in(projection, folder, **years):
    notes = popbridge.extract(projection, folder, layout="wpp", **years)
    (code,) = table(folder, "locations").reg_code
    return popbridge.run(popbridge.new(wpp=folder, country=code)), {note.code for note in notes}


def table(folder, name):
    return pandas.read_csv(folder / f"{name}.txt", sep="\t")


def totals(projection):
    return list(popbridge.indicators(projection, "total_population")["total_population"].values())


@pytest.mark.parametrize(("seed", "method"), list(enumerate(["calendar", "midyear", "demproj4"])))
def test_any_yearly_projection_comes_back(tmp_path, seed, method):
    projection = random_projection(seed, method=method)
    back, codes = out_and_in(projection, tmp_path)
    assert totals(back) == pytest.approx(totals(projection), rel=1e-3)
    assert ("date-not-held" in codes) == (method != "calendar")


def test_the_tables_hold_the_projections_own_figures(tmp_path):
    popbridge.extract(example(title="=A\tB", country_code=454), tmp_path, layout="wpp")
    assert table(tmp_path, "locations").to_numpy().tolist() == [[454, 454, "'=A B", 0]]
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


@pytest.mark.parametrize(
    ("other", "arguments", "message"),
    [
        (example(final_year=2030), {}, "choose years that all have"),
        (example(method="five-year"), {}, "by single years"),
        (results_only(), {}, "need its rates"),
        (example(), {"sex": "male"}, "all its own tables"),
    ],
)
def test_what_the_tables_cannot_hold_is_refused(tmp_path, other, arguments, message):
    with pytest.raises(PopbridgeError, match=message):
        popbridge.extract([example(), other], tmp_path / "out", layout="wpp", **arguments)
    assert not list(tmp_path.iterdir())


def test_finlands_regions_in_summed_out_and_in_again(shared, tmp_path):
    done = popbridge.new_many(tmp_path / "in", wpp=shared / "corpus/bayespop-finland", first_year=2000)
    regions = [one for one in (popbridge.read(one.destination) for one in done) if one.region_code]
    assert len(regions) == 19
    total = popbridge.aggregate(regions)
    assert totals(out_and_in(total, tmp_path / "out")[0]) == pytest.approx(totals(total), rel=2e-6)


def test_a_spectrum_file_with_aids_deaths_comes_back(shared, tmp_path):
    path = shared / "corpus/spectrum/malawi-north-6.36.pjnz"
    assert totals(out_and_in(path, tmp_path)[0]) == pytest.approx(totals(path), rel=1e-3)
