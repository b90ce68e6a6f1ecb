"""Spectrum's `.pjnz` archives and loose `.DP` and `.PJN` files.

A `.pjnz` is a zip of a `.PJN` (the description), a `.DP` (DemProj and AIM) and other modules' files.

**Reading**

- The method is `midyear` before version 6.2 and `calendar` from it. As decimals, 6.13 is before 6.2.
- `<BigPop>` has the population; `<TFR>`, `<ASFR>` and `<SexBirthRatio>` fertility; `<MigrRate>` and
  `<MigrAgeDist>` migration. `<SurvRate>` decides mortality, which `<LE>` and `<LifeTableNum>` describe.
- `<AidsDeathsByAge>` becomes extra deaths. `<DeathsByAge>`, `<IMR>` and `<CMR>` leave those out, and
  `<AdjLE>` includes them.
- With a calc year in the `.PJN`, every series but the population starts in that year.
- Negative counts, COVID-19 deaths, and results rescaled to a region open as stored, with a note.
- Files of 2016 (`<FirstYear MV>`) can be re-run. Older ones (`<General5>`, `<General 3>`, `<General1>`) give
  results only. These layouts follow other programs' readers, and no real file was checked.

**Writing**

A file that is read and not changed keeps its bytes. After an edit, or with a template, only the changed
blocks are rewritten, and `<ProjectionValid>` is set to 0, which we presume makes Spectrum recompute. Results
from before an edit stay in the file, marked as out of date, and are no longer read. A changed `.pjnz`
also gets its history, as the zip's comment.

With no original, or other years or another method, the file is new and has DemProj alone. It is stamped 6.13
or 6.29, as readers take the method from the version. Other methods are restated, the open age becomes 80, and
fertility and migration are grouped by five years. Migration is a total and its shares, so arrivals and
departures that cancel are lost. 1 January becomes 31 December of the year before.

A new file that starts after 1970 has a calc year, as Spectrum's own files do. Its series start in the second
year, and `<CalcStateData>` has the first year's people, births and deaths. The first year's value of each
series is in `<PopbridgeFirstYear>`, a block of our own. `pjnz-full` and `dp-full` write series that start in
the first year instead. An original keeps its layout, unless one of those two formats is named.

Spectrum recomputes from inputs that it holds twice, so these are kept in step:

- Survival, life expectancy and child mortality, with their four `<DefaultUPD...>` copies.
- The life table's number (10 for a country's own), the fertility pattern's (5 for one's own shares), and
  `<UNPopASFR>`.
- The base population, with its copy in `<CalcStateData>`, where each HIV state keeps its share.
- Extra deaths stay apart where the original lists AIM. Otherwise they are folded into survival, and the TFR
  is fitted to give the same births, as is a sum's.
- Computed results, with the five-year groups that the file holds. Results that do not follow from their
  assumptions stay as they are, and are marked.

Every written file is then re-run from its inputs alone, and a warning gives any gap in people.
"""

import re
from functools import partial

from attrs import evolve

from popbridge.errors import Note
from popbridge.formats.declaration import Format, Target
from popbridge.formats.spectrum.members import is_pjn, open_archive
from popbridge.io.source import Source
from popbridge.model import Projection

_DP_TAG = re.compile(r"^[^\w\n]{0,20}<(?:[^<>\n]{0,100} MV\d*|General ?\d)>", re.MULTILINE)
_HOLDS = {
    *("years", "method", "population", "tfr", "fertility_shares", "sex_ratio_at_birth", "life_expectancy"),
    *("survival", "migration", "extra_deaths", "results_population", "results_births", "results_deaths"),
    *("title", "country_code", "region", "area_code", "other_modules"),
}


def _is_archive(source: Source) -> bool:
    return any(name.endswith((".dp", ".pjnz")) for name in source.member_names)


def _is_loose(source: Source) -> bool:
    return is_pjn(source) or _DP_TAG.search(source.head) is not None


def _read_archive(source: Source, notes: list[Note]) -> Projection:
    from popbridge.formats.spectrum.history_comment import read_history
    from popbridge.formats.spectrum.reader import read_bundle

    bundle = open_archive(source.archive)
    projection, history = read_bundle(bundle, source.options, notes), read_history(bundle, notes)
    return evolve(projection, history=history) if history else projection


def _read_loose(source: Source, notes: list[Note]) -> Projection:
    from popbridge.formats.spectrum.reader import read_spectrum

    return read_spectrum(source, notes)


def _write_archive(projection: Projection, target: Target, notes: list[Note], full: bool = False) -> bytes:
    from popbridge.formats.spectrum.writer import write_archive

    return write_archive(projection, target, notes, full_series=full)


def _write_loose(projection: Projection, target: Target, notes: list[Note], full: bool = False) -> bytes:
    from popbridge.formats.spectrum.writer import write_members

    return write_members(projection, target, notes, full_series=full).dp


def _write_description(
    projection: Projection, target: Target, notes: list[Note], full: bool = False
) -> bytes:
    from popbridge.formats.spectrum.writer import write_members

    return write_members(projection, target, notes, full_series=full).pjn


def _rerun(projection: Projection, source: Source) -> Projection:
    from popbridge.formats.spectrum.recompute_inputs import as_spectrum_takes

    return as_spectrum_takes(projection, source)


PJNZ = Format(
    name="pjnz",
    extensions=(".pjnz",),
    summary="Spectrum projection",
    evidence=(
        "Read: checked against real files from Spectrum 5.56 to 6.44; earlier generations are not checked "
        "against any real file. Written: Avenir Health's Python importer and engine recompute it; "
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
    extensions=(".dp", ".pjn"),
    summary="Spectrum's demography file, with its .PJN beside it",
    evidence="As for pjnz.",
    checked=True,
    holds=_HOLDS,
    detect=_is_loose,
    read=_read_loose,
    write=_write_loose,
    companions={".PJN": _write_description},
    rerun=_rerun,
    dated_by_method=True,
    takes_template=True,
)
PJNZ_FULL = evolve(
    PJNZ,
    name="pjnz-full",
    summary="Spectrum projection with full-length series, for readers in R",
    evidence="As for pjnz, but Avenir Health's importer misreads one that starts after 1970.",
    detect=None,
    write=partial(_write_archive, full=True),
)
DP_FULL = evolve(
    DP,
    name="dp-full",
    summary="Spectrum's demography file with full-length series",
    evidence="As for pjnz-full.",
    detect=None,
    write=partial(_write_loose, full=True),
    companions={".PJN": partial(_write_description, full=True)},
)
