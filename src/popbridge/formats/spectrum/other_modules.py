"""The tables and files of a Spectrum projection that popbridge does not read."""

from collections.abc import Hashable
from pathlib import PurePath

from popbridge.formats.spectrum.description import sheet_of
from popbridge.formats.spectrum.empty_file import OWN_TAGS
from popbridge.formats.spectrum.members import other_members
from popbridge.formats.spectrum.originals import carried_bundle
from popbridge.io.archive import base_name
from popbridge.io.checksums import sha256_of
from popbridge.model import Carried


def module_pieces(carried: Carried, *, with_files: bool) -> dict[str, Hashable]:
    bundle = carried_bundle(carried)
    if bundle is None:
        return {}
    sheet = sheet_of(bundle.dp)
    pieces: dict[str, Hashable] = {}
    for tag, spans in sheet.spans.items():
        if tag not in OWN_TAGS:
            lines = (line for span in spans for line in sheet.data[span.start : span.stop].splitlines())
            # Rows are padded to the file's widest, which says nothing of this table.
            pieces[tag] = sha256_of(b"\n".join(line.rstrip(sheet.separator) for line in lines))
    if with_files and bundle.archive and bundle.dp.entry:
        others, stem = set(other_members(bundle)), PurePath(base_name(bundle.dp.entry)).stem
        for entry in bundle.archive.files():
            if (name := base_name(entry)) in others:
                # Members are named after the projection, so a copy under another name renames them.
                key = "*" + name.removeprefix(stem) if name.startswith(f"{stem}.") else name
                pieces[key] = (pieces.get(key), entry.file_size, entry.CRC)
    return pieces
