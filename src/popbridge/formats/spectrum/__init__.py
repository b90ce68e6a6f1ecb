"""Spectrum's `.pjnz` archives and loose `.DP` and `.PJN` files."""

import re

from popbridge.errors import Note
from popbridge.formats.declaration import Format, Target
from popbridge.formats.spectrum.bundle import is_pjn, open_archive
from popbridge.formats.spectrum.reader import read_bundle, read_spectrum
from popbridge.io.source import Source
from popbridge.model import Projection

_DP_TAG = re.compile(r"^[^\w\n]{0,20}<(?:[^<>\n]{0,100} MV\d*|General ?\d)>", re.MULTILINE)
_HOLDS = {
    *("years", "method", "population", "tfr", "fertility_shares", "sex_ratio_at_birth", "life_expectancy"),
    *("survival", "migration", "extra_deaths", "results_population", "results_births", "results_deaths"),
    *("title", "country_code", "region", "other_modules"),
}


def _is_archive(source: Source) -> bool:
    return any(name.endswith((".dp", ".pjnz")) for name in source.member_names)


def _is_loose(source: Source) -> bool:
    return is_pjn(source) or _DP_TAG.search(source.head) is not None


def _read_archive(source: Source, notes: list[Note]) -> Projection:
    return read_bundle(open_archive(source.archive), source.options, notes)


def _write_archive(projection: Projection, target: Target, notes: list[Note]) -> bytes:
    from popbridge.formats.spectrum.writer import write_archive

    return write_archive(projection, target, notes)


def _write_loose(projection: Projection, target: Target, notes: list[Note]) -> bytes:
    from popbridge.formats.spectrum.writer import write_members

    return write_members(projection, target, notes).dp


def _write_description(projection: Projection, target: Target, notes: list[Note]) -> bytes:
    from popbridge.formats.spectrum.writer import write_members

    return write_members(projection, target, notes).pjn


def _rerun(projection: Projection, source: Source) -> Projection:
    from popbridge.formats.spectrum.recomputing import as_spectrum_takes

    return as_spectrum_takes(projection, source)


PJNZ = Format(
    name="pjnz",
    summary="Spectrum projection",
    evidence=(
        "Read: checked against real files from Spectrum 5.56 to 6.44; earlier generations are not checked "
        "against any real file. Written: Avenir Health's importer reads it; "
        "never opened in Spectrum itself."
    ),
    checked=True,
    holds=_HOLDS,
    detect=_is_archive,
    read=_read_archive,
    write=_write_archive,
    rerun=_rerun,
    dated_by_method=True,
    takes_template=True,
)
DP = Format(
    name="dp",
    summary="Spectrum's demography file, with its .PJN beside it",
    evidence="As for pjnz.",
    checked=True,
    holds=_HOLDS,
    detect=_is_loose,
    read=read_spectrum,
    write=_write_loose,
    companions={".PJN": _write_description},
    rerun=_rerun,
    dated_by_method=True,
    takes_template=True,
)
