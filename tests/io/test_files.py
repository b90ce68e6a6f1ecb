"""Atomic writes and the limits on archives."""

import errno
import os
import struct
import zipfile

import pytest

import popbridge as pb
from builders import example, zipped
from popbridge.io import limits
from support import needs_posix, refused


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file_whole_and_no_litter(tmp_path, monkeypatch, failure):
    def fail(descriptor):
        raise failure

    path = tmp_path / "a.pjn.json"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(pb.PopbridgeError if isinstance(failure, OSError) else KeyboardInterrupt):
        pb.write(example(), path)
    assert [(one.name, one.read_text()) for one in tmp_path.iterdir()] == [("a.pjn.json", "old")]


@needs_posix
def test_a_replaced_file_keeps_its_permissions_and_links(tmp_path):
    path, link = tmp_path / "a.pjn.json", tmp_path / "link.pjn.json"
    path.write_text("old")
    path.chmod(0o640)
    link.symlink_to(path)
    pb.write(example(), link)
    assert (link.is_symlink(), path.stat().st_mode & 0o777, pb.read(path).title) == (True, 0o640, "Example")


@pytest.mark.parametrize(
    ("name", "code"),
    [("no/folder.json", "cannot-write"), ("a.what", "unknown-format"), (".", "unknown-format")],
)
def test_an_impossible_destination_is_explained(tmp_path, name, code):
    with refused(code):
        pb.write(example(), tmp_path / name)


def with_stated_size(path, size):
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, data.index(b"PK\x01\x02") + 24, size)
    path.write_bytes(data)
    return path


@pytest.mark.parametrize(
    ("size", "fault"),
    [
        (10**9, (limits.TOO_LARGE, "250 MB")),
        (2 * 10**8, (limits.TOO_LARGE, "100 MB")),
        (10, ("damaged-file", "a.DP")),
    ],
)
def test_a_member_is_never_unpacked_past_a_limit_or_its_stated_size(tmp_path, size, fault):
    with refused(*fault):
        pb.read(with_stated_size(zipped(tmp_path / "a.pjnz", {"a.DP": bytes(10**6)}), size))


@pytest.mark.parametrize("count", [limits.MAX_MEMBERS + 1, 3 * limits.MAX_MEMBERS])
def test_too_many_members_are_refused(tmp_path, count):
    with zipfile.ZipFile(tmp_path / "a.pjnz", "w") as archive:
        for number in range(count):
            archive.writestr(str(number), b"")
    with refused(limits.TOO_LARGE, "10,000"):
        pb.read(tmp_path / "a.pjnz")


def test_archives_nest_only_once(tmp_path):
    path = zipped(tmp_path / "0.pjnz", {"a.DP": b"x"})
    for depth in (1, 2):
        path = zipped(tmp_path / f"{depth}.pjnz", {"inner.pjnz": path.read_bytes()})
    with refused(limits.TOO_LARGE, file="2.pjnz"):
        pb.read(path)


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "a.pjnz").open("wb") as stream:
        stream.truncate(limits.MAX_FILE_BYTES + 1)
    with refused(limits.TOO_LARGE, "100 MB", file="a.pjnz"):
        pb.read(tmp_path / "a.pjnz")
