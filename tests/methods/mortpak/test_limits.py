"""Inputs outside a procedure's limits are refused, and doubtful results carry a note."""

import datetime

import numpy as np
import pytest

import mortpak_simulation as true
from popbridge.methods import mortpak as m
from popbridge.model import Population
from support import noted, refused

AGES, QX = true.ABRIDGED[:-1], true.abridged_qx(true.survivors(true.ABRIDGED))
FIRST, SECOND, DEATHS, _ = true.censuses()
CENSUSES = m.Censuses(FIRST, SECOND, 2000, 2010)
BORN = [0.2, 1.2, 2.5, 3.8, 4.8, 5.5, 5.8]
CHILDREN = m.Children(mean_born=BORN, proportion_dead=[0.1] * 7)
WEST = {"families": ["cd-west"]}


def projct(**changes):
    levels = {"e0_male": {2000: 60, 2009: 65}, "e0_female": {2000: 60, 2009: 65}, "tfr": {2000: 5, 2009: 4}}
    given = {"model": "cd-west", "first_asfr": true.asfr(5), "last_asfr": true.asfr(4), "final_year": 2010}
    return m.projct(Population(FIRST, FIRST), datetime.date(2000, 7, 1), **given | levels | changes)


# By the code and the figures.
REFUSALS = {
    ("ages-incomplete", "60"): lambda: m.liftb("qx", AGES[:13], QX[:13], "male"),
    ("ages-incomplete", "105"): lambda: m.liftb("qx", [0, 1, *range(5, 105, 5)], [0.1] * 22, "male"),
    ("ages-incomplete", "`popbridge.life_table()`"): lambda: m.liftb("qx", range(18), QX, "male"),
    ("out-of-range", "mx", "age 80"): lambda: m.liftb("mx", AGES, QX * 3, "male"),
    ("out-of-range", "`open_age=`", "55"): lambda: m.liftb("qx", AGES, QX, "male", open_age=55),
    ("out-of-range", "`growth_rate=`", "0.03"): lambda: m.stable("qx", AGES, QX, "male", 3),
    ("out-of-range", "20 to 80", "`extended=True`"): lambda: m.match("cd-west", "male", 80.5),
    ("out-of-range", "20 to 90"): lambda: m.match(QX, "male", 91),
    ("ages-incomplete", "80-84"): lambda: m.match([*QX, 0.7], "male", 60),
    ("table-too-large", "50"): lambda: m.match("cd-west", "male", 20, final=70, step=1),
    ("missing-argument", "`final=`", "`step=`"): lambda: m.match("cd-west", "male", 20, final=70),
    ("out-of-range", "0.9", "100,000"): lambda: m.match("cd-west", "male", 0.9, m.Figure("lx", 5)),
    ("out-of-range", "nan"): lambda: m.match("cd-west", "male", float("nan")),
    ("out-of-range", "e(x)", "2"): lambda: m.Figure("ex", 2),
    ("out-of-range", "q(15,7)"): lambda: m.Figure("qx", 15, 7),
    ("wrong-length", "100", "101"): lambda: m.timser("cd-west", "male", [("a", 50)] * 101),
    ("out-of-range", "1990: cd-west"): lambda: m.timser("cd-west", "male", [("1980", 50), ("1990", 5)]),
    ("out-of-range", "un-far-east"): lambda: m.cormor("male", 95),
    ("out-of-range", "17"): lambda: m.compar("qx", AGES, QX / 1e4, "male"),
    ("ages-incomplete", "80"): lambda: m.bestft("un-general", "male", [0, 0], [0.1, 0.1]),
    ("ages-incomplete", "75"): lambda: m.bestft(QX[:14], "male", [75], [0.4]),
    ("missing-argument", "`l1=`", "`l5=`"): lambda: m.combin("cd-west", "male", 45),
    ("inconsistent-values", "90000", "85000"): lambda: m.combin("cd-west", "male", 45, l1=85_000, l5=90_000),
    ("no-solution",): lambda: m.icm([0.05, 0.01, 0.03]),
    ("out-of-range", "age 5: qx"): lambda: m.unabr([*QX[:2], 0, *QX[3:]]),
    ("too-little-data", "surviving"): lambda: m.qfive(m.Children(mean_born=BORN), 2000),
    ("out-of-range", "age 15", "1.2"): lambda: m.qfive(
        m.Children(mean_born=BORN, proportion_dead=[1.2] * 7), 2000
    ),
    ("total-differs", "age 15"): lambda: m.qfive(
        m.Children(women=[9] * 3, born=[9] * 3, dead=[1] * 3, surviving=[5] * 3), 2000
    ),
    ("inconsistent-values",): lambda: m.qfive(
        m.Children(mean_born=BORN[::-1], proportion_dead=[0.1] * 7), 2000
    ),
    ("missing-argument", "`mean_age=`"): lambda: m.qfive(CHILDREN, 2000, families=["un-chile"]),
    ("out-of-range", "1.05", "105"): lambda: m.qfive(CHILDREN, 2000, sex_ratio_at_birth=1.05),
    ("missing-argument", "`coefficients=`", "56"): lambda: m.cebcs(CHILDREN, 2000, by="duration"),
    ("out-of-range", "31", "22 to 30"): lambda: m.orphan([15, 20], [0.9, 0.8], 2000, 31, method="brass-hill"),
    ("out-of-range", "`mother_alive=`", "90"): lambda: m.orphan([15], [90], 2000, 27),
    ("ages-incomplete", "20-24", "55-59"): lambda: m.widow(
        [60], [0.5], "male", 2000, smam_male=25, smam_female=20
    ),
    ("wrong-length", "7", "6"): lambda: m.fertcb(m.Enumeration(BORN[:6])),
    ("missing-argument", "`date=`"): lambda: m.fertcb(m.Enumeration(BORN), m.Enumeration(BORN)),
    ("missing-argument", "`pattern=`"): lambda: m.fertpf(m.Enumeration(BORN)),
    ("out-of-range", "55"): lambda: m.Censuses(FIRST[:12], SECOND[:12], 2000, 2010),
    ("out-of-range", "-10"): lambda: m.Censuses(FIRST, SECOND, 2010, 2000),
    ("inconsistent-values", "unit"): lambda: m.Censuses(FIRST / 1000, SECOND, 2000, 2010),
    ("inconsistent-values", "age 80"): lambda: m.Censuses(FIRST, [*SECOND[:-1], 1], 2000, 2010),
    ("missing-value",): lambda: m.benhr(CENSUSES, 0 * DEATHS, "male"),
    ("out-of-range", "65 to 85"): lambda: m.presto(
        m.Censuses(FIRST[:13], SECOND[:13], 2000, 2010), None, "male", l1=9e4, l5=8e4
    ),
    ("out-of-range", "`final_year=`", "101"): lambda: projct(final_year=2101),
    ("year-not-covered", "`tfr=`", "2009"): lambda: projct(tfr={2000: 5, 2010: 4}),
    ("out-of-range", "93", "92.5"): lambda: projct(e0_male={2000: 60, 2009: 93}),
    ("missing-argument", "pattern"): lambda: projct(migrants_male={2000: 5, 2009: 5}),
    ("missing-argument", "totals"): lambda: projct(migration_pattern=Population(FIRST, FIRST)),
}

NOTES = {
    ("implausible-completeness", "%"): lambda: m.benhr(CENSUSES, DEATHS / 10, "male"),
    ("open-age-regression", "60"): lambda: m.benhr(
        m.Censuses(*true.censuses(60)[:2], 2000, 2010), true.censuses(60)[2], "male"
    ),
    ("completeness-unsteady",): lambda: m.benhr(m.Censuses(FIRST, 0.85 * SECOND, 2000, 2010), DEATHS, "male"),
    ("un-families-left-out",): lambda: m.qfive(CHILDREN, 2000),
    ("outside-model-tables", "7"): lambda: m.qfive(
        m.Children(mean_born=BORN, proportion_dead=[1e-4] * 7), 2000, **WEST
    ),
    ("impossible-estimate",): lambda: m.qfive(
        m.Children(mean_born=[1, 1.2, 3], proportion_dead=[0.1] * 3), 2000, **WEST
    ),
    ("impossible-estimate", "age 40"): lambda: m.widow(
        [40], [1], "female", 2000, smam_male=25, smam_female=20, **WEST
    ),
    ("interpolated-coefficient", "age 45"): lambda: m.widow(
        [45], [0.8], "male", 2000, smam_male=25, smam_female=20, **WEST
    ),
    ("negative-rates-zeroed",): lambda: m.fertcb(m.Enumeration([0.2, 1.2, 2.5, 3.8, 4, 3.5, 3])),
    ("poor-fit", "50"): lambda: m.unabr(QX * np.where(AGES == 50, 2, 1)),
    ("far-from-pattern",): lambda: m.bestft("un-general", "male", [35, 40], [0.02, 0.08]),
    ("scaled-to-tfr", "6.00", "5"): lambda: projct(first_asfr=true.asfr(6)),
}


@pytest.mark.parametrize("fault", REFUSALS, ids=" ".join)
def test_refusal(fault):
    with refused(*fault):
        REFUSALS[fault]()


@pytest.mark.parametrize("note", NOTES, ids=" ".join)
def test_note(note):
    noted(NOTES[note]().notes, *note)
