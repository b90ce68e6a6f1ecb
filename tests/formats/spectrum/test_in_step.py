"""What Spectrum takes from a file, by a reader and a projection that share no code with popbridge's."""

import csv
import io
import re
import zipfile
from datetime import date

import attrs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import CubicSpline

import popbridge as pb
from builders import MALAWI, SPECTRUM_FILES, example, members, random_projection, zipped
from support import ROOT, noted, refused

# Those that Avenir Health's exporter writes for DemProj alone.
EXPORTED_TAGS = """SurvRate1970 FirstYear FinalYear CustomFileYears CustomPopStopRescalingYear ProjectionValid
EdAdSource EdDmSource DPSources DefaultUPDLE DefaultUPDIMR DefaultUPDCMR DefaultUPDSurvRate BigPop TFR ASFR
UNPopASFR ASFRTables ASFRNum ASFRCustomFlag SexBirthRatio LE MigrRate MigrAgeDist ModelLifeFileName
UseFYrSingleAges RegionalAdjustPopData RegionalAdjustPopCBState RegionalAdjustPopFName RegionalAdjustPopFDate
LifeTableNum SurvRate"""
FAMILIES = (
    """cd-west cd-north cd-east cd-south un-general un-latin-america un-chile un-south-asia un-far-east"""
)
PATTERNS = ("un-sub-saharan-africa", "un-arab", "un-asia", "un-average")
# A row of each series.
SERIES = {"TFR": 2, "ASFR": 3, "SexBirthRatio": 2, "LE": 3, "MigrRate": 4, "MigrAgeDist": 3, "SurvRate": 3}
SERIES |= {"Births": 2, "DeathsByAge": 3, "Deaths": 3, "IMR": 3, "CMR": 3, "DefaultUPDSurvRate": 5}


class Plain:
    """Tags go by their names, without brackets or version."""

    def __init__(self, path):
        self.blocks = {}
        with zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                if name.upper().endswith((".DP", ".PJN")) and "__MACOSX" not in name:
                    self.add(archive.read(name).decode("utf-8-sig"))

    def add(self, text):
        rows = []
        for row in csv.reader(io.StringIO(text, newline="")):
            if row and row[0].startswith("<"):
                rows = []
                self.blocks.setdefault(row[0].strip("<>").partition(" MV")[0], rows)
            rows.append(row)

    def rows(self, tag, first, count=1):
        return np.array([[float(x) for x in row[3:] if x] for row in self.blocks[tag][first : first + count]])

    def code(self, tag, row=2):
        cell = self.blocks[tag][row][3] if tag in self.blocks else ""
        return int(cell) if cell else None

    @property
    def modules(self):
        return [int(row[3]) for row in self.blocks["Projection Modules"][2:] if row[3:] and row[3]]

    @property
    def population(self):
        """[sex, age, year]"""
        females = 84 if len(self.blocks["BigPop"]) == 165 else 246
        return np.array([self.rows("BigPop", 3, 81), self.rows("BigPop", females, 81)])

    @property
    def skipped(self):
        """The years that the series lack, by the .PJN."""
        return self.code("Projection Year Details", 6) - self.code("Projection Year Details", 2)

    @property
    def default_survival(self):
        """[sex, ratio, year]"""
        return self.rows("DefaultUPDSurvRate", 5, 170).reshape(85, 2, -1)[1:83].swapaxes(0, 1)

    def check(self):
        if self.code("LifeTableNum", 3) == 10:
            assert_array_equal(self.default_survival.reshape(164, -1), self.rows("SurvRate", 3, 164))
            for tag in ("LE", "IMR", "CMR"):
                assert_array_equal(self.rows(f"DefaultUPD{tag}", 4, 2), self.rows(tag, 3, 2))
        assert self.default_survival.min() > 0
        assert self.rows("DefaultUPDSurvRate", 3, 2).tolist() == [[1, 2], [0, 84]]
        if (self.code("ASFRNum"), self.code("ASFRCustomFlag")) == (5, 0):
            assert_array_equal(self.rows("UNPopASFR", 3, 7), self.rows("ASFR", 3, 7))
        if self.code("ASFRNum"):
            assert self.code("ASFR") == self.code("UNPopASFR") == self.code("ASFRNum")
        assert 4 in self.modules or not self.rows("AidsDeathsByAge", 3, 162).any()
        assert self.code("CalcStateValid") in (self.skipped, None)
        for tag, row in SERIES.items():
            assert self.rows(tag, row).size == self.population.shape[-1] - self.skipped, tag
        if self.code("CalcStateValid"):
            ages = [float(row[3]) for row in self.blocks["CalcStateData"][:1467] if row[2].startswith("Age")]
            boys, girls, men, women = np.split(ages, [15, 30, 96])
            assert_allclose([[*boys, *men], [*girls, *women]], self.population[..., 0], rtol=1e-6)
        return self

    def totals(self):
        """DemProj by calendar years, from its own inputs alone. A spline splits the migrants' groups."""
        people, survival = self.population[..., 0], self.default_survival
        rates = np.repeat(self.rows("UNPopASFR", 3, 7), 5, axis=0) * self.rows("TFR", 2) / 500
        boys = self.rows("SexBirthRatio", 2)[0] / (100 + self.rows("SexBirthRatio", 2)[0])
        net = np.array([self.rows("MigrRate", 4), self.rows("MigrRate", 6)])
        groups = self.rows("MigrAgeDist", 3, 34).reshape(2, 17, -1) * net / 100
        below = CubicSpline(range(0, 81, 5), groups.cumsum(axis=1) - groups, axis=1)
        migrants = np.concatenate((np.diff(below(range(81)), axis=1), groups[:, 16:]), axis=1)
        totals = [people.sum()]
        for t in range(1 - self.skipped, len(boys)):
            now = np.roll(people, 1, axis=1) * survival[:, :81, t]
            now[:, 80] += people[:, 80] * survival[:, 81, t]
            births = rates[:, t] @ (people[1, 15:50] + now[1, 15:50]) / 2
            now[:, 0] = births * np.array([boys[t], 1 - boys[t]]) * survival[:, 0, t]
            people = now + migrants[..., t]
            totals.append(people.sum())
        return np.array(totals)


def saved(projection, folder, **options):
    notes = pb.write(projection, folder / "out.pjnz", **options)
    return Plain(folder / "out.pjnz").check(), {note.code: note for note in notes}


def with_part(projection, part, **changes):
    return attrs.evolve(projection, **{part: attrs.evolve(getattr(projection, part), **changes)})


def with_ratios(projection, power):
    ratios = projection.mortality.survival.dense(projection.years) ** power
    return with_part(projection, "mortality", survival=pb.SexAgeSeries.from_array(ratios, projection.years))


EDITS = {
    "tfr": lambda one: with_part(one, "fertility", tfr=2.5),
    "shares": lambda one: with_part(one, "fertility", pattern=[5, 20, 30, 25, 12, 6, 2]),
    "pattern": lambda one: with_part(one, "fertility", pattern="un-asia"),
    "sex ratio": lambda one: with_part(one, "fertility", sex_ratio_at_birth=110),
    "life expectancy": lambda one: pb.edit(one, set={"e0_male": 70, "e0_female": 75}),
    "ratios": lambda one: with_ratios(one, 1.5),
    "family": lambda one: attrs.evolve(one, mortality=pb.Mortality(pb.SexSeries(60, 65), "cd-east")),
    "migration": lambda one: with_part(one, "migration", net=pb.SexSeries(100, 200)),
    "population": lambda one: attrs.evolve(one, population=pb.Population(*1.1 * one.population.counts)),
    "extra deaths": lambda one: attrs.evolve(one, extra_deaths=pb.SexAgeSeries([5] * 17, [5] * 17)),
    "final year": lambda one: pb.edit(one, final_year=one.final_year + 3),
}


@pytest.fixture(scope="module", params=[1970, 2000])
def own(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("own") / "own.pjnz"
    pb.write(random_projection(5, first_year=request.param, country_code=454), path)
    return pb.read(path)


@pytest.mark.parametrize("name", SPECTRUM_FILES)
def test_real_files_keep_the_rules_and_so_does_an_edit_of_everything(name, shared, tmp_path):
    path = shared / "corpus/spectrum" / name
    before, projection = Plain(path).check(), pb.read(path)
    for edit in ("shares", "ratios", "population"):
        projection = EDITS[edit](projection)
    after, _ = saved(projection, tmp_path)
    assert after.code("LifeTableNum", 3) == 10
    assert (after.code("ASFRNum"), after.code("ASFRCustomFlag")) in ((5, 1), (0, None))
    assert_allclose(after.default_survival.reshape(164, -1), before.rows("SurvRate", 3, 164) ** 1.5)
    assert_allclose(after.population[..., 0], 1.1 * before.population[..., 0])
    assert after.code("UseFYrSingleAges", 3) == 1


@pytest.mark.parametrize("rerun", [False, True])
@pytest.mark.parametrize("edit", EDITS)
def test_each_edit_reaches_what_spectrum_recomputes_from(edit, rerun, own, tmp_path):
    edited = EDITS[edit](own)
    plain, _ = saved(pb.run(edited) if rerun else edited, tmp_path)
    assert_allclose(plain.totals(), pb.run(edited).results.population.sum(axis=(1, 2)), rtol=3e-4)


def test_a_mortality_edit_leaves_earlier_years_and_a_models_family_alone(shared, tmp_path):
    for name, number in (("switzerland-6.29.pjnz", 10), ("maputo-city-5.63.PJNZ", 2)):
        path = shared / "corpus/spectrum" / name
        after, _ = saved(pb.run(with_part(pb.read(path), "fertility", tfr=2)), tmp_path)
        assert after.code("LifeTableNum", 3) == number
        assert_array_equal(after.rows("DefaultUPDIMR", 4, 2), Plain(path).rows("DefaultUPDIMR", 4, 2))
    swiss = shared / "corpus/spectrum/switzerland-6.29.pjnz"
    later = np.where(np.arange(1970, 2031) < 2025, 1, 2)[:, None, None]
    old, new = Plain(swiss), saved(with_ratios(pb.read(swiss), later), tmp_path)[0]
    change = new.rows("DefaultUPDIMR", 4, 2) / old.rows("DefaultUPDIMR", 4, 2)
    assert_array_equal(change[:, :55], 1)
    assert_allclose(change[:, 55:], 2, rtol=0.03)


def test_the_malawi_sum_and_south_africa_to_2070_recompute_to_our_totals(shared, tmp_path):
    folder = shared / "corpus/spectrum"
    malawi = pb.aggregate([folder / name for name in MALAWI])
    south_africa = pb.run(pb.edit(pb.read(folder / "south-africa-6.44.PJNZ"), final_year=2070))
    for projection in (malawi, south_africa):
        plain, notes = saved(projection, tmp_path)
        assert_allclose(plain.totals(), projection.results.population.sum(axis=(1, 2)), rtol=5e-4)
        assert (plain.modules, plain.code("Projection Parameters")) == ([1], projection.country_code)
        noted(notes.values(), "extra-deaths-as-rates", "TFR", "+0.0", field="extra_deaths")
        assert "rerun-differs" not in notes
        assert max(gap.relative for gap in pb.verify(tmp_path / "out.pjnz")) < 1e-5
        assert not [note for note in notes.values() if "`template=`" in note.message]


def test_a_sum_of_our_own_files_has_its_deaths_in_the_life_tables(tmp_path):
    total = pb.aggregate([random_projection(seed, region_code=seed) for seed in (1, 2)])
    plain, notes = saved(total, tmp_path)
    assert_allclose(plain.totals(), total.results.population.sum(axis=(1, 2)), rtol=5e-4)
    assert notes["extra-deaths-as-rates"].level == "warning"
    back = pb.read(tmp_path / "out.pjnz")
    assert_allclose(back.results.population, total.results.population, rtol=1e-4)
    assert_allclose(back.results.births, total.results.births, rtol=1e-5)
    assert max(gap.relative for gap in pb.verify(back)) < 1e-5


def test_a_new_file_has_the_exporters_tags(tmp_path):
    plain, _ = saved(example(), tmp_path)
    assert {*EXPORTED_TAGS.split(), "LiST Costing On?", "TIME Econ On?"} <= plain.blocks.keys()
    assert plain.code("CustomPopStopRescalingYear") == 2050
    assert plain.rows("ASFRTables", 2, 24)[8].tolist() == [7.6, 24.4, 26, 21.1, 14.2, 6.9, 1.4]


@pytest.mark.parametrize(("number", "family"), list(enumerate(FAMILIES.split(), 1)))
def test_families_and_patterns_have_their_numbers_both_ways(number, family, tmp_path):
    pattern = PATTERNS[(number - 1) % 4]
    projection = with_part(with_part(example(), "mortality", model=family), "fertility", pattern=pattern)
    plain, _ = saved(projection, tmp_path)
    assert plain.code("LifeTableNum", 3) == number
    assert (plain.code("ASFRNum"), plain.code("ASFRCustomFlag")) == ((number - 1) % 4 + 1, 0)
    back = pb.read(tmp_path / "out.pjnz")
    assert (back.mortality.model, back.fertility.pattern) == (family, pattern)


def test_ratios_that_are_no_longer_the_familys_are_not_named_for_it(tmp_path):
    pb.write(example(), tmp_path / "a.pjnz")
    assert saved(with_ratios(pb.read(tmp_path / "a.pjnz"), 1.5), tmp_path)[0].code("LifeTableNum", 3) == 10


@pytest.mark.parametrize(
    ("changes", "codes"),
    [
        ({"first_year": 1970, "country_code": 4}, set()),
        ({"first_year": 1971, "country_code": 999}, {"unknown-country"}),
        ({"first_year": 1950}, {"unknown-country"}),
    ],
)
def test_what_the_importer_would_misread_or_refuse_is_a_warning(changes, codes, tmp_path):
    _, notes = saved(random_projection(1, extra_deaths=None, **changes), tmp_path)
    assert {code for code, note in notes.items() if note.level == "warning"} == codes


def test_a_change_to_aims_own_deaths_is_a_warning(own, tmp_path):
    contents = members(io.BytesIO(own.carried.files[0]))
    contents["own.PJN"] = contents["own.PJN"].replace(b",1,own.DP", b",4,own.AIM\r\n,,,1,own.DP")
    with_aim = pb.read(zipped(tmp_path / "aim.pjnz", contents))
    plain, notes = saved(EDITS["extra deaths"](with_aim), tmp_path)
    assert plain.rows("AidsDeathsByAge", 3, 162).sum() == pytest.approx((11 - plain.skipped) * 2 * 17 * 5)
    noted(notes.values(), "aim-recomputes-deaths", "1,870", field="extra_deaths")


def test_a_file_of_the_first_release_opens_whole_and_an_edit_brings_it_into_step(own, tmp_path):
    pb.write(own, tmp_path / "own.pjnz", "pjnz-full")
    contents = members(tmp_path / "own.pjnz")
    text = contents["own.DP"][: contents["own.DP"].index(b"<CustomFileYears")]
    contents["own.DP"] = text.replace(b"AIDS Deaths Male,,0,0,", b"AIDS Deaths Male,,0,40,")
    old = pb.read(zipped(tmp_path / "old.pjnz", contents))
    assert old.extra_deaths.dense(old.years).sum() == 40
    noted(old.notes[:1], "aids-deaths-without-aim", "40 ", field="<AidsDeathsByAge MV2>")
    pb.write(old, tmp_path / "same.pjnz")
    assert members(tmp_path / "same.pjnz") == contents
    edited = EDITS["tfr"](old)
    plain, _ = saved(edited, tmp_path)
    assert_allclose(plain.totals(), pb.run(edited).results.population.sum(axis=(1, 2)), rtol=3e-4)


def test_1_january_is_the_31_december_before(tmp_path):
    projection = pb.run(random_projection(1, extra_deaths=None, base_date=date(2000, 1, 1)))
    plain, notes = saved(projection, tmp_path)
    assert (plain.code("FirstYear"), plain.code("FinalYear")) == (1999, 2009)
    assert_array_equal(plain.population.transpose(2, 0, 1), projection.results.population)
    assert_array_equal(plain.rows("TFR", 2)[0], projection.fertility.tfr.values[1:])
    noted(notes.values(), "years-relabelled", "1 January 2000", "31 December 1999")
    assert not notes.keys() & {"rerun-differs", "not-held-exactly"}


@pytest.mark.parametrize(
    ("first_year", "span", "format", "skipped"),
    [
        (1970, 10, "pjnz", 0),
        (1971, 10, "pjnz", 1),
        (2022, 1, "pjnz", 1),
        (2022, 0, "pjnz", 0),
        (2022, 10, "pjnz-full", 0),
    ],
)
def test_each_layout_gives_our_totals_and_comes_back_whole(first_year, span, format, skipped, tmp_path):
    projection = pb.run(random_projection(3, first_year=first_year, span=span, extra_deaths=None))
    plain, notes = saved(projection, tmp_path, format=format)
    assert plain.skipped == skipped
    assert ("late-start" in notes) == (format == "pjnz-full")
    assert_array_equal(plain.rows("TFR", 2)[0], projection.fertility.tfr.values[skipped:])
    assert_allclose(plain.totals(), projection.results.population.sum(axis=(1, 2)), rtol=3e-4)
    assert not pb.diff(
        projection, tmp_path / "out.pjnz", tolerance=1e-12, ignore=["life_expectancy", "results_indicators"]
    )


def test_a_loose_dp_has_the_layout_that_its_pjn_names(tmp_path):
    projection = random_projection(3, extra_deaths=None)
    for format, skipped in (("dp", 1), ("dp-full", 0)):
        pb.write(projection, tmp_path / "a.DP", format)
        loose = {name: (tmp_path / name).read_bytes() for name in ("a.DP", "a.PJN")}
        assert Plain(zipped(tmp_path / "a.pjnz", loose)).check().skipped == skipped
        # R takes the number of columns from the first lines.
        assert len({len(row) for row in csv.reader(io.StringIO(loose["a.DP"].decode()))}) == 1


def test_the_saved_state_is_that_of_a_real_file_with_no_hiv(shared, tmp_path):
    path = shared / "corpus/spectrum/reunion-ncd-6.31.PJNZ"
    real, (ours, _) = Plain(path), saved(attrs.evolve(pb.read(path), carried=None), tmp_path)
    states = (one.blocks["CalcStateData"] for one in (real, ours))
    for row, (theirs, own) in enumerate(zip(*states, strict=True)):
        assert own[:3] == theirs[:3]
        numbers = [one.rows("CalcStateData", row) for one in (ours, real)]
        assert numbers[0].shape == numbers[1].shape
        # The first year's flows are not read from a real file, so here they are the second year's.
        if row < 1590:
            assert_allclose(*numbers, rtol=1e-6 if row < 1499 else 0.15)


def test_an_edit_of_the_first_year_reaches_the_saved_state_and_comes_back(tmp_path):
    pb.write(random_projection(3, extra_deaths=None), tmp_path / "a.pjnz")
    edited = pb.edit(tmp_path / "a.pjnz", set={"tfr": 7}, years="2000", run=True)
    plain, _ = saved(edited, tmp_path)
    assert plain.rows("CalcStateData", 1499)[0, 0] == pytest.approx(edited.results.births[0])
    assert pb.read(tmp_path / "out.pjnz").fertility.tfr.values[0] == 7


@pytest.mark.parametrize("release", ["0.1", "0.2"])
def test_an_edit_of_a_released_file_keeps_its_layout_and_says_who_misreads_it(release, tmp_path):
    edited = pb.run(EDITS["tfr"](pb.read(ROOT / f"fixtures/frozen/release-{release}/saved.pjnz")))
    plain, notes = saved(edited, tmp_path)
    assert plain.skipped == 0
    noted(notes.values(), "late-start", edited.first_year + 1, ".pjn.json", field="first_year")
    assert max(gap.relative for gap in pb.verify(tmp_path / "out.pjnz")) < 1e-5


def test_full_series_are_given_or_refused_for_an_original_with_a_calc_year(tmp_path):
    pb.write(random_projection(3, extra_deaths=None), tmp_path / "a.pjnz")
    original = zipped(tmp_path / "b.pjnz", members(tmp_path / "a.pjnz") | {"a.HV": b"x"})
    plain, notes = saved(pb.read(original), tmp_path, format="pjnz-full")
    assert (plain.skipped, notes["original-not-kept"].level) == (0, "warning")
    with refused("template-does-not-fit", file="b.pjnz"):
        saved(pb.read(original), tmp_path, format="pjnz-full", template=original)


def test_a_template_of_another_area_is_a_warning_that_names_both(tmp_path):
    area = {"country_code": 454, "extra_deaths": None}
    north = random_projection(1, region_name="Northern", region_code=10, **area)
    pb.write(north, template := tmp_path / "north.pjnz")
    _, notes = saved(
        random_projection(2, region_name=None, region_code=None, **area), tmp_path, template=template
    )
    note = notes["template-of-another-area"]
    assert note.level == "warning"
    assert re.search(r"country 454.*'Northern' \(code 10\).*country 454", note.message)
    for same in (north, attrs.evolve(north, region_code=None), attrs.evolve(north, region_name="North")):
        assert note.code not in saved(EDITS["tfr"](same), tmp_path, template=template)[1]
