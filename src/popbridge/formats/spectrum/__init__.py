"""Spectrum's `.pjnz` archives, and `.DP` and `.PJN` files outside an archive.

A `.pjnz` is a zip of a `.PJN` (the description), a `.DP` (DemProj and AIM) and other modules' files.

**Reading**

- The method is `midyear` before Spectrum 6.2, and `calendar` from 6.2. Versions are compared as decimal
  numbers, so 6.13 comes before 6.2.
- The population is in `<BigPop>`. Fertility is in `<TFR>`, `<ASFR>` and `<SexBirthRatio>`. Migration is in
  `<MigrRate>` and `<MigrAgeDist>`. A re-run takes mortality from `<SurvRate>`, while `<LE>` and
  `<LifeTableNum>` only describe it.
- `<AidsDeathsByAge>` becomes extra deaths. `<DeathsByAge>`, `<IMR>` and `<CMR>` leave AIDS deaths out, and
  `<AdjLE>` includes them.
- The `.PJN` may give a *calc year*: the first year that Spectrum computes. Then every table except the
  population starts in that year.
- If a file has negative counts, COVID-19 deaths, or results that were rescaled to a region, its results are
  read as they are stored, with a warning.
- Files of 2016 (`<FirstYear MV>`) can be re-run. Older files (`<General5>`, `<General 3>`, `<General1>`) give
  only results. These old layouts follow other programs' readers, and no real file was checked.

**Writing**

If you read a file and write it again with no change, the bytes stay the same. After an edit, or with a
template, popbridge rewrites only the tables that changed. It also sets `<ProjectionValid>` to 0, which we
presume makes Spectrum recompute. The projection's history is saved as the comment of the zip.

popbridge writes a new file, with DemProj but no other module, if there is no original, or if the years or the
method differ from the original's. In a new file:

- The version is 6.13 for `midyear` and 6.29 for `calendar`, because readers take the method from the version.
  Other methods are converted to one of these two.
- The open age group is 80+, and fertility and migration are in five-year age groups.
- Migration is a total with shares by age. If arrivals and departures add up to zero, both are lost.
- A population on 1 January becomes the population on 31 December of the year before.

A new file that starts after 1970 has a calc year, as Spectrum's own files do. Its inputs start in the second
year, and `<CalcStateData>` has the first year's population, births and deaths. The first year's value of each
input is in `<PopbridgeFirstYear>`, a table that only popbridge reads. The formats `pjnz-full` and `dp-full`
write inputs that start in the first year instead. An original file keeps its layout, unless you ask for one
of those two formats.

Spectrum stores some inputs twice, and recomputes from either copy, so popbridge keeps these consistent:

- Survival ratios, life expectancy and child mortality, and their four `<DefaultUPD...>` copies.
- The number of the model life table (10 for a country's own table), the number of the fertility pattern (5
  for the user's own shares), and `<UNPopASFR>`.
- The base population, and its copy in `<CalcStateData>`, where each HIV state keeps its share of the people.
- Extra deaths. They stay separate if the original has AIM. Otherwise they are included in the survival
  ratios, and the TFR is adjusted to give the same births. The TFR of a sum is adjusted in the same way.
- The results. They are computed again with the five-year age groups that the file holds. Stored results that
  do not follow from their assumptions are kept as they are, and the file marks them.

After writing a file, popbridge re-runs it from its inputs alone. If that gives a different population, a
warning says how many people the difference is.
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
        "Reading was checked against real files from Spectrum 5.56 to 6.44, but not against older ones. "
        "Avenir Health's Python importer and engine recompute the files that popbridge writes. Those files "
        "have never been opened in Spectrum itself."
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
    evidence="The same checks as for pjnz.",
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
    summary="Spectrum projection whose inputs start in the first year, for R packages",
    evidence=(
        "The same checks as for pjnz. Avenir Health's importer reads the file wrongly if it starts after "
        "1970."
    ),
    detect=None,
    write=partial(_write_archive, full=True),
)
DP_FULL = evolve(
    DP,
    name="dp-full",
    summary="Spectrum's demography file, with inputs that start in the first year",
    evidence="The same checks as for pjnz-full.",
    detect=None,
    write=partial(_write_loose, full=True),
    companions={".PJN": partial(_write_description, full=True)},
)
