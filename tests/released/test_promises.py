"""Programs written against a release keep working, and its files keep opening.

The JSON files here, and the files in fixtures/frozen, record a release and never change.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import popbridge
from popbridge.cli.main import cli
from released.surface import commands_under, parameters_of
from support import FIXTURES

HERE = Path(__file__).parent
NAMES = json.loads((HERE / "names-0.1.json").read_text())
COMMANDS = json.loads((HERE / "commands-0.1.json").read_text())
SAVED = FIXTURES / "frozen/release-0.1"


@pytest.fixture(scope="module")
def commands():
    return commands_under(cli)


@pytest.mark.parametrize("name", NAMES)
def test_a_released_name_keeps_its_parameters(name):
    then, now = NAMES[name] or {}, parameters_of(name) or {}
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


@pytest.mark.parametrize("name", COMMANDS)
def test_a_released_command_keeps_its_flags(name, commands):
    then, now = COMMANDS[name], commands[name]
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
def test_a_released_file_opens_whole(name):
    spelled = json.loads((SAVED / "saved.pjn.json").read_text())
    opened = popbridge.read(SAVED / name)
    assert (opened.title, opened.country_code, opened.region_name) == ("Saved by 0.1", 999, "Coast")
    assert opened.sources == spelled["sources"]
    assert opened.fertility.tfr.dense(opened.years) == pytest.approx([4.5, 4.4, 4.3, 4.2, 4.1, 4])
    assert opened.mortality.model == "cd-north"
    assert opened.migration.net.dense(opened.years)[0].tolist() == [-300, 200]
    assert opened.urban.percent.dense(opened.years) == pytest.approx([30, 31, 32, 33, 34, 35])
    assert [note.message for note in opened.all_notes] == ["a note that was saved"]
    for table in ("population", "deaths", "migrants", "urban"):
        assert getattr(opened.results, table) == pytest.approx(by_age(spelled["results"][table]), rel=1e-14)
    assert opened.extra_deaths.dense(opened.years).sum(axis=(1, 2)) == pytest.approx([280] * 6)


@pytest.mark.parametrize("name", ["saved.aim.csv", "saved.pjnz"])
def test_a_released_export_opens_whole(name):
    spelled = json.loads((SAVED / "exported.pjn.json").read_text())
    opened = popbridge.read(SAVED / name)
    people = by_age(spelled["results"]["population"])
    assert opened.title == "Saved by 0.1"
    assert opened.extra_deaths.dense(opened.years).sum(axis=(1, 2)) == pytest.approx([340] * 2)
    assert opened.results.population == pytest.approx(people, rel=1e-12)
    assert popbridge.run(opened).results.population == pytest.approx(people, rel=1e-9)


def by_age(table):
    return np.stack([list(table[sex].values()) for sex in ("male", "female")], axis=1)
