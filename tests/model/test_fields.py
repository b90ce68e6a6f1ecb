"""The fields define the formats: what is derived must cover them all, and keep its saved names."""

import json

import pytest

import popbridge as pb
from exchange_builders import short_example
from popbridge.formats._tabular.settings import PLAIN
from popbridge.formats._tabular.variables import VARIABLES
from popbridge.model.checksum import assumptions_checksum
from popbridge.model.quantities import NODES
from popbridge.model.topics import TOPICS
from support import FIXTURES, refused


def test_every_field_reaches_the_flat_formats():
    tables = {one.path.format(sex) for one in VARIABLES.values() for sex in one.sexes}
    by_hand = {"base_date", "sources", "parts", "original_parts", "history", "notes"}
    assert {node.path for node in NODES if not node.classes} - tables - PLAIN.keys() == by_hand


def test_every_topic_that_a_field_names_exists():
    named = {about.topic for node in NODES for about in (node.measure, node.caption) if about}
    assert named - {""} <= TOPICS.keys()


def test_labels_can_be_a_workbooks_tabs():
    labels = [one.label.lower() for name, one in VARIABLES.items() if "indicators" not in name]
    assert len(set(labels)) == len(labels)
    assert max(map(len, labels)) <= 31


@pytest.mark.parametrize("name", ["version-1", "release-0.1/saved", "release-0.1/exported"])
def test_the_checksums_of_released_files_hold(name):
    path = FIXTURES / f"frozen/{name}.pjn.json"
    saved = json.loads(path.read_text())["results"]["assumptions_checksum"]
    assert assumptions_checksum(pb.read(path)) == saved


def test_a_file_that_would_not_open_is_not_written(tmp_path):
    with refused("missing-assumption", "fertility"):
        pb.write(short_example(fertility=None), tmp_path / "a.pjn.json")
    assert not list(tmp_path.iterdir())
