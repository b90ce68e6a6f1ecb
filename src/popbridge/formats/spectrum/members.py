"""The members of one Spectrum projection, from an archive or from loose files."""

import re
from zipfile import ZipInfo

from attrs import frozen

from popbridge.errors import Place, PopbridgeError
from popbridge.io.archive import Archive, base_name, is_zip
from popbridge.io.files import read_bytes
from popbridge.io.limits import MAX_MEMBER_BYTES, MEGABYTE, TOO_LARGE
from popbridge.io.source import Source

# These are held in memory beside the archive and its .DP.
_MOST_INNER_BYTES = 50 * MEGABYTE
_MOST_PJN_BYTES = 5 * MEGABYTE
_PJN_START = re.compile(r"^[^\w\n]{0,20}<Projection (General|Name|Year Details)>", re.MULTILINE)


@frozen
class Member:
    data: bytes
    place: Place
    entry: ZipInfo | None = None


@frozen
class Bundle:
    dp: Member
    pjn: Member | None
    archive: Archive | None = None


def is_pjn(source: Source) -> bool:
    return _PJN_START.search(source.head) is not None


def open_bundle(source: Source) -> Bundle:
    return open_archive(source.archive) if is_zip(source.data) else _open_loose(source)


def open_archive(archive: Archive, *, nested: bool = False) -> Bundle:
    def member(entry: ZipInfo, limit: int = MAX_MEMBER_BYTES) -> Member:
        return Member(archive.read(entry, limit), archive.place_of(entry), entry)

    data_files, descriptions = archive.files(".dp"), archive.files(".pjn")
    inner = [] if data_files else archive.files(".pjnz")
    if inner and nested:
        message = "the archives are nested too deeply: the limit is one archive inside another"
        raise PopbridgeError(message, archive.place, code=TOO_LARGE)
    if len(inner) == 1:
        return open_archive(
            Archive(archive.read(inner[0], _MOST_INNER_BYTES), archive.place_of(inner[0])), nested=True
        )
    if inner:
        message = (
            f"this archive holds {len(inner)} projections; to use them all, give it the ending .zip and "
            "pass it to `popbridge.aggregate()` or `popbridge.convert_many()`"
        )
        raise PopbridgeError(message, archive.place, code="choice-needed")
    if len(data_files) != 1 or len(descriptions) > 1:
        found = ", ".join(entry.filename for entry in [*data_files, *descriptions][:6]) or "neither"
        message = f"a Spectrum archive must have one .DP file and one .PJN file; found {found}"
        raise PopbridgeError(message, archive.place, code="damaged-file")
    return Bundle(
        member(data_files[0]), member(descriptions[0], _MOST_PJN_BYTES) if descriptions else None, archive
    )


def _open_loose(source: Source) -> Bundle:
    given = Member(source.data, source.place)
    if not is_pjn(source):
        return Bundle(given, _sibling(source, ".pjn"))
    data_file = _sibling(source, ".dp")
    if data_file is None:
        message = "a .PJN file holds no numbers, and this folder has no .DP file with the same name"
        raise PopbridgeError(message, source.place, code="file-not-found")
    return Bundle(data_file, given)


def _sibling(source: Source, suffix: str) -> Member | None:
    """The file of the same name with another extension, in either case."""
    if data := source.companions.get(suffix.upper()):
        return Member(data, source.place)
    if (path := source.path) is None:
        return None
    for ending in (suffix.upper(), suffix, suffix.title()):
        other = path.with_suffix(ending)
        if other != path and other.is_file():
            return Member(read_bytes(other), Place(str(other)))
    return None


def other_members(bundle: Bundle) -> list[str]:
    own = (bundle.dp.entry, bundle.pjn and bundle.pjn.entry)
    return (
        [base_name(entry) for entry in bundle.archive.files() if entry not in own] if bundle.archive else []
    )
