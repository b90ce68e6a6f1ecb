"""Programs written against a release keep working, and its files keep opening.

The JSON files here, and the files in fixtures/frozen, record a release and never change.
"""

import json

import numpy as np
import pytest

import popbridge
from popbridge.cli.main import cli
from released.surface import RELEASES, commands_under, parameters_of, recorded
from support import FIXTURES

NAMES, COMMANDS = recorded("names"), recorded("commands")


@pytest.fixture(scope="module")
def commands():
    return commands_under(cli)


@pytest.mark.parametrize(("release", "name"), NAMES)
def test_a_released_name_keeps_its_parameters(release, name):
    then, now = NAMES[release, name] or {}, parameters_of(name) or {}
    if not now and list(then) == ["args", "kwargs"]:
        then = {}  # A union of types, which was recorded as if it could be called.
    assert [one for one in then if one not in now] == []
    by_position = [one for one, (kind, _) in then.items() if kind.startswith("POSITIONAL")]
    assert [one for one, (kind, _) in now.items() if kind.startswith("POSITIONAL")][
        : len(by_position)
    ] == by_position
    for one, (kind, default) in now.items():
        if one not in then:
            assert default != "required" or kind.startswith("VAR_"), one
        elif then[one][1] != "required":
            assert default == then[one][1], one


@pytest.mark.parametrize(("release", "name"), COMMANDS)
def test_a_released_command_keeps_its_flags(release, name, commands):
    then, now = COMMANDS[release, name], commands[name]
    assert [flag for flag in then if flag not in now] == []
    assert [flag for flag in now if now[flag]["required"] and not then.get(flag, {}).get("required")] == []
    for flag, old in then.items():
        new = now[flag]
        assert new["values"] == old["values"] or (old["values"], new["values"]) == (1, -1), flag
        assert new["repeats"] >= old["repeats"], flag
        assert not new["choices"] or set(old["choices"]) <= set(new["choices"]), flag


@pytest.mark.parametrize(
    "name", ["saved.pjn.json", "saved.xlsx", "saved.csv", "saved.sdmx.xml", "saved.sdmx.csv"]
)
@pytest.mark.parametrize("release", RELEASES)
def test_a_released_file_opens_whole(release, name):
    saved = FIXTURES / f"frozen/release-{release}"
    spelled = json.loads((saved / "saved.pjn.json").read_text())
    opened = popbridge.read(saved / name)
    assert (opened.title, opened.country_code, opened.region_name) == (f"Saved by {release}", 999, "Coast")
    assert (opened.sources, opened.area_code) == (spelled["sources"], spelled.get("area_code"))
    if "history" in spelled:
        assert opened.history[0].inputs[0].sha256 == spelled["history"][0]["inputs"][0]["sha256"]
    assert opened.fertility.tfr.dense(opened.years) == pytest.approx([4.5, 4.4, 4.3, 4.2, 4.1, 4])
    assert opened.mortality.model == "cd-north"
    assert opened.migration.net.dense(opened.years)[0].tolist() == [-300, 200]
    assert opened.urban.percent.dense(opened.years) == pytest.approx([30, 31, 32, 33, 34, 35])
    notes = [(note.message, note.code) for note in opened.all_notes]
    assert notes == [("a note that was saved", spelled["notes"][0].get("code", ""))]
    for table in ("population", "deaths", "migrants", "urban"):
        assert getattr(opened.results, table) == pytest.approx(by_age(spelled["results"][table]), rel=1e-14)
    assert opened.extra_deaths.dense(opened.years).sum(axis=(1, 2)) == pytest.approx([280] * 6)


@pytest.mark.parametrize("name", ["saved.aim.csv", "saved.pjnz"])
@pytest.mark.parametrize("release", RELEASES)
def test_a_released_export_opens_whole(release, name):
    saved = FIXTURES / f"frozen/release-{release}"
    spelled = json.loads((saved / "exported.pjn.json").read_text())
    opened = popbridge.read(saved / name)
    people = by_age(spelled["results"]["population"])
    assert opened.title == f"Saved by {release}"
    assert opened.results.population == pytest.approx(people, rel=1e-12)
    again = popbridge.run(opened).results.population
    if (release, name) == ("0.2", "saved.pjnz"):
        # 0.2 saved the extra deaths within the survival ratios. This is its own re-run of the file.
        assert again.sum() == pytest.approx(2_668_066.778527325, rel=1e-9)
    else:
        assert again == pytest.approx(people, rel=1e-9)
    if name == "saved.aim.csv" or release == "0.1":
        assert opened.extra_deaths.dense(opened.years).sum(axis=(1, 2)) == pytest.approx([340] * 2)


def by_age(table):
    return np.stack([list(table[sex].values()) for sex in ("male", "female")], axis=1)
