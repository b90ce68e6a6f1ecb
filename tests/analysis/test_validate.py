import numpy as np
from attrs import evolve

import popbridge as pb
from exchange_builders import short_example, spectrum_like, written
from popbridge.analysis.validate import negative_faults


def test_negative_births_deaths_and_extra_deaths_open_and_are_listed(tmp_path):
    extra = np.zeros(17)
    extra[2] = -3
    done = pb.run(short_example(extra_deaths=pb.SexAgeSeries(np.zeros(17), {2020: 0 * extra, 2025: extra})))
    births, deaths = done.results.births.copy(), np.abs(done.results.deaths)
    births[1], deaths[2, 0, -1] = -1200, -0.5
    stored = {"deaths": {2023: -7}, "net_migration": {2023: -7}}
    bad = evolve(done, results=evolve(done.results, births=births, deaths=deaths, indicators=stored))
    assert list(map(str, negative_faults(pb.read(written(bad, tmp_path / "a.pjn.json"))))) == [
        "extra_deaths: 5 values are negative, down to -3 for females aged 10-14 in 2025",
        "results.births: -1,200 in 2021 is negative",
        "results.deaths: -0.5 for males aged 80+ in 2022 is negative",
        "results.indicators.deaths: -7 in 2023 is negative",
    ]


def test_an_ordinary_projection_has_none():
    assert negative_faults(spectrum_like()) == []
