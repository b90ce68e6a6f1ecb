"""Inputs outside a procedure's limits are refused, and doubtful results carry a note."""

import datetime

import numpy as np
import pytest

import mortpak_simulation as true
from popbridge.errors import PopbridgeError
from popbridge.methods import mortpak as m
from popbridge.model import Population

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


REFUSALS = {
    "end at 60": lambda: m.liftb("qx", AGES[:13], QX[:13], "male"),
    "end at 105": lambda: m.liftb("qx", [0, 1, *range(5, 105, 5)], [0.1] * 22, "male"),
    "single ages": lambda: m.liftb("qx", range(18), QX, "male"),
    "at most 1": lambda: m.liftb("mx", AGES, QX * 3, "male"),
    "60, 65": lambda: m.liftb("qx", AGES, QX, "male", open_age=55),
    "write 3% as 0.03": lambda: m.stable("qx", AGES, QX, "male", 3),
    "20 to 80; the extended": lambda: m.match("cd-west", "male", 80.5),
    "20 to 90": lambda: m.match(QX, "male", 91),
    "at most 80-84": lambda: m.match([*QX, 0.7], "male", 60),
    "at most 50": lambda: m.match("cd-west", "male", 20, final=70, step=1),
    "both `final=` and a `step=`": lambda: m.match("cd-west", "male", 20, final=70),
    "100,000 births": lambda: m.match("cd-west", "male", 0.9, m.Figure("lx", 5)),
    "is nan": lambda: m.match("cd-west", "male", float("nan")),
    "not 2": lambda: m.Figure("ex", 2),
    "must end at": lambda: m.Figure("qx", 15, 7),
    "1 to 100 values": lambda: m.timser("cd-west", "male", [("a", 50)] * 101),
    "^1990: cd-west": lambda: m.timser("cd-west", "male", [("1980", 50), ("1990", 5)]),
    "un-far-east": lambda: m.cormor("male", 95),
    "too many to compare": lambda: m.compar("qx", AGES, QX / 1e4, "male"),
    "each at most once": lambda: m.bestft("un-general", "male", [0, 0], [0.1, 0.1]),
    "where the pattern has none": lambda: m.bestft(QX[:14], "male", [75], [0.4]),
    "`l1=`, `l5=` or both": lambda: m.combin("cd-west", "male", 45),
    "below l\\(1\\)": lambda: m.combin("cd-west", "male", 45, l1=85_000, l5=90_000),
    "no curve": lambda: m.icm([0.05, 0.01, 0.03]),
    "age 5: qx is 0": lambda: m.unabr([*QX[:2], 0, *QX[3:]]),
    "two of born": lambda: m.qfive(m.Children(mean_born=BORN), 2000),
    "proportion dead is 1.2": lambda: m.qfive(m.Children(mean_born=BORN, proportion_dead=[1.2] * 7), 2000),
    "do not add up": lambda: m.qfive(
        m.Children(women=[9] * 3, born=[9] * 3, dead=[1] * 3, surviving=[5] * 3), 2000
    ),
    "must rise": lambda: m.qfive(m.Children(mean_born=BORN[::-1], proportion_dead=[0.1] * 7), 2000),
    "need the mean age": lambda: m.qfive(CHILDREN, 2000, families=["un-chile"]),
    "boys per 100 girls, such as 105": lambda: m.qfive(CHILDREN, 2000, sex_ratio_at_birth=1.05),
    "tables 56 and 57": lambda: m.cebcs(CHILDREN, 2000, by="duration"),
    "22 to 30": lambda: m.orphan([15, 20], [0.9, 0.8], 2000, 31, method="brass-hill"),
    "is 90": lambda: m.orphan([15], [90], 2000, 27),
    "between 20-24 and 55-59": lambda: m.widow([60], [0.5], "male", 2000, smam_male=25, smam_female=20),
    "needs 7 values": lambda: m.fertcb(m.Enumeration(BORN[:6])),
    "each need a `date=`": lambda: m.fertcb(m.Enumeration(BORN), m.Enumeration(BORN)),
    "its age pattern": lambda: m.fertpf(m.Enumeration(BORN)),
    "open age is 55": lambda: m.Censuses(FIRST[:12], SECOND[:12], 2000, 2010),
    "is -10": lambda: m.Censuses(FIRST, SECOND, 2010, 2000),
    "same unit": lambda: m.Censuses(FIRST / 1000, SECOND, 2000, 2010),
    "age 80: the group changes": lambda: m.Censuses(FIRST, [*SECOND[:-1], 1], 2000, 2010),
    "no deaths": lambda: m.benhr(CENSUSES, 0 * DEATHS, "male"),
    "from 65 to 85": lambda: m.presto(
        m.Censuses(FIRST[:13], SECOND[:13], 2000, 2010), None, "male", l1=9e4, l5=8e4
    ),
    "from 1 to 100": lambda: projct(final_year=2101),
    "start in 2009": lambda: projct(tfr={2000: 5, 2010: 4}),
    "20 to 92.5": lambda: projct(e0_male={2000: 60, 2009: 93}),
    "need a pattern": lambda: projct(migrants_male={2000: 5, 2009: 5}),
    "no net migrants": lambda: projct(migration_pattern=Population(FIRST, FIRST)),
}

NOTES = {
    "not of one year": lambda: m.benhr(CENSUSES, DEATHS / 10, "male"),
    "weighs heavily": lambda: m.benhr(
        m.Censuses(*true.censuses(60)[:2], 2000, 2010), true.censuses(60)[2], "male"
    ),
    "suspect migration": lambda: m.benhr(m.Censuses(FIRST, 0.85 * SECOND, 2000, 2010), DEATHS, "male"),
    "UN families were left out": lambda: m.qfive(CHILDREN, 2000),
    "model figures are blank": lambda: m.qfive(
        m.Children(mean_born=BORN, proportion_dead=[1e-4] * 7), 2000, **WEST
    ),
    "impossible q(x)": lambda: m.qfive(
        m.Children(mean_born=[1, 1.2, 3], proportion_dead=[0.1] * 3), 2000, **WEST
    ),
    "which is impossible": lambda: m.widow([40], [1], "female", 2000, smam_male=25, smam_female=20, **WEST),
    "interpolated": lambda: m.widow([45], [0.8], "male", 2000, smam_male=25, smam_female=20, **WEST),
    "negative rate": lambda: m.fertcb(m.Enumeration([0.2, 1.2, 2.5, 3.8, 4, 3.5, 3])),
    "fits poorly": lambda: m.unabr(QX * np.where(AGES == 50, 2, 1)),
    "far from the pattern": lambda: m.bestft("un-general", "male", [35, 40], [0.02, 0.08]),
    "scaled to 5": lambda: projct(first_asfr=true.asfr(6)),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_refusal(cause):
    with pytest.raises(PopbridgeError, match=cause):
        REFUSALS[cause]()


@pytest.mark.parametrize("words", NOTES)
def test_note(words):
    assert any(words in note.message and note.code for note in NOTES[words]().notes)
