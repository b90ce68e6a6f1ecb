"""Public functions that accept a path as well as a Projection."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from io import IOBase
from typing import BinaryIO, overload

from attrs import evolve

from popbridge.analysis import changed_assumptions as _changes
from popbridge.analysis import diff as _diff
from popbridge.analysis import indicators as _indicators
from popbridge.analysis import model_table_fit as _families
from popbridge.analysis import verify as _verify
from popbridge.analysis.rerun_notes import rerun_notes
from popbridge.analysis.topics import Difference
from popbridge.analysis.validate import faults_of
from popbridge.demography.names import Sex
from popbridge.engine import running
from popbridge.errors import Note, PopbridgeError, about, in_file
from popbridge.formats import comparison, writing
from popbridge.formats.reading import as_projection, one_or_many, open_source, read_source
from popbridge.formats.registry import format_named
from popbridge.history.saving import saving_history
from popbridge.history.steps import continued, step_of
from popbridge.io.files import StrPath
from popbridge.io.input_protection import guarded
from popbridge.io.numbers import DecimalMark
from popbridge.io.source import ReadOptions, Source
from popbridge.model import Projection
from popbridge.model.projection import ProjectionWithResults, known_to_have_results, with_history
from popbridge.recording import recorded

recorded_run = recorded("run")(running.run)


def _name_of(given: object) -> str | None:
    return os.fspath(given) if isinstance(given, str | os.PathLike) else None


@contextmanager
def _opened(given: Projection | StrPath) -> Iterator[Projection]:
    """A fault raised inside names the file, if there is one."""
    with in_file(name) if (name := _name_of(given)) else nullcontext():
        yield as_projection(given)


def run(projection: Projection | StrPath) -> ProjectionWithResults:
    """Compute a projection from its assumptions.

    Args:
        projection: A `Projection`, or the path of a file in any format.

    Returns:
        A copy with fresh `results`, in persons. Their `population` runs [year, sex, age], male first.
        The copy's `all_notes` has the warnings, such as the difference between the new total and a stored
        total.

    >>> import popbridge
    >>> people = popbridge.run("fixtures/example.pjn.json").results.population
    >>> people.shape, round(people[0].sum())
    ((31, 2, 81), 13198000)
    """
    with _opened(projection) as opened:
        return _with_rerun_notes(opened, recorded_run(opened))


def _with_rerun_notes(old: Projection, new: Projection) -> ProjectionWithResults:
    if notes := rerun_notes(old, new):
        assert new.results is not None
        new = evolve(new, results=evolve(new.results, notes=(*new.results.notes, *notes)))
    return known_to_have_results(new)


def run_many(projections: Iterable[Projection | StrPath]) -> list[ProjectionWithResults]:
    """Compute many projections. This is faster than calling `run` for each of them.

    Args:
        projections: Any number of `Projection`s or paths.

    Returns:
        What `run` gives for each, in the same order.

    >>> import popbridge
    >>> done = popbridge.run_many(["fixtures/regions/north.pjn.json", "fixtures/regions/coast.pjn.json"])
    >>> [one.results.years[-1] for one in done]
    [2050, 2050]
    """
    given, step = list(map(as_projection, one_or_many(projections))), step_of("run", {})
    done = zip(given, running.run_many(given), strict=True)
    return [_with_rerun_notes(old, with_history(new, continued(old, step))) for old, new in done]


def verify(projection: Projection | StrPath) -> list[_verify.Gap]:
    """Recompute a projection, and say how far its stored results are from that.

    Args:
        projection: A `Projection` with results, or the path of a file that stores them.

    Returns:
        The largest `Gap` in each kind of figure. Its `relative` is a fraction: 0.01 is 1%.

    >>> import popbridge
    >>> gaps = popbridge.verify("fixtures/frozen/release-0.1/saved.pjnz")
    >>> [gap.relative < 1e-6 for gap in gaps if gap.figure == "Total population"]
    [True]
    """
    with _opened(projection) as opened:
        return _verify.verify(opened)


_Indicators = dict[str, dict[int, float]]


@overload
def indicators(  # type: ignore[overload-overlap]  # A str is one path, and not a list of paths.
    projection: Projection | StrPath,
    names: Iterable[str] | None = None,
    *,
    sex: Sex | None = None,
    region: str | None = None,
) -> _Indicators: ...
@overload
def indicators(
    projection: Iterable[Projection | StrPath],
    names: Iterable[str] | None = None,
    *,
    sex: Sex | None = None,
    region: str | None = None,
) -> list[_Indicators]: ...
def indicators(
    projection: Projection | StrPath | Iterable[Projection | StrPath],
    names: Iterable[str] | None = None,
    *,
    sex: Sex | None = None,
    region: str | None = None,
) -> _Indicators | list[_Indicators]:
    """Summary figures from the stored results. If no results are stored, they are computed first.

    Args:
        projection: A `Projection`, or the path of a file in any format. Or a list of those, as
            `run_many` returns it.
        names: One name or several, such as "tfr", "e0_female" or "population_15_24". By default, all that
            have a meaning for this sex and region.
        sex: "male" or "female". By default both together.
        region: "urban" or "rural", or the name that the file gives to one of them. By default both.

    Returns:
        Indicator -> year -> value. Counts are persons, crude rates are per 1,000 people, child mortality is
        per 1,000 births, and life expectancy is in years. A flow is listed under the year in which its
        period ends. A year with no value is left out. For a list of projections, a list of these.

    >>> import popbridge
    >>> round(popbridge.indicators("fixtures/example.pjn.json", ["tfr"])["tfr"][2035], 2)
    3.5
    """
    if isinstance(projection, Projection | str | os.PathLike | IOBase) or not isinstance(
        projection, Iterable
    ):
        with _opened(projection) as opened:
            return _indicators.indicators(opened, names, sex=sex, region=region)
    # An iterator of names would be used up by the first projection.
    names = names if names is None or isinstance(names, str) else list(names)
    return [indicators(one, names, sex=sex, region=region) for one in projection]


def rank_families(
    projection: Projection | StrPath, *, cdr: float | None = None, imr: float | None = None
) -> list[_families.FamilyFit]:
    """Rank the nine model life tables by the death rates that they imply for the first year.

    Args:
        projection: A `Projection` or a path. Its first year's people and life expectancies are used.
        cdr: The observed crude death rate, per 1,000 people.
        imr: The observed infant mortality rate, per 1,000 births.

    Returns:
        Nine `FamilyFit`s, the closest to the observed rates first. With neither rate, the order is that of
        their crude death rates.

    >>> import popbridge
    >>> fits = popbridge.rank_families("fixtures/example.pjn.json", imr=60)
    >>> len(fits), abs(fits[0].imr - 60) < abs(fits[-1].imr - 60)
    (9, True)
    """
    with _opened(projection) as opened:
        return _families.rank_families(opened, cdr=cdr, imr=imr)


def write(
    projection: Projection | StrPath,
    destination: StrPath | BinaryIO,
    format: str | None = None,
    *,
    template: StrPath | None = None,
    strict: bool = False,
    overwrite: bool = True,
    history: bool = True,
) -> list[Note]:
    """Save a projection in any format. If writing fails, an existing file is left unchanged.

    Args:
        projection: A `Projection`, or the path of a file to convert. That file can also be the destination,
            but only in its own format.
        destination: A path, or a binary file object, which is left open. A file object gets no companion
            file, such as a .DP's .PJN, and a note says so.
        format: The format's name, such as "json", "pjnz", "xlsx" or "csv". By default the extension decides,
            and a file object with no name gets "json". "pjnz-full" is a Spectrum file for readers in R.
        template: The path of a Spectrum file to write the projection back into, keeping its other modules.
        strict: Raise an error, and write nothing, if anything would be lost.
        overwrite: Replace the destination if it exists.
        history: Save the steps that made the projection, with the relative paths of their inputs.

    Returns:
        Notes on what the format could not hold. If `projection` is a path, the notes from reading it come
        first.

    >>> import io, popbridge
    >>> buffer = io.BytesIO()
    >>> notes = popbridge.write("fixtures/example.pjn.json", buffer, "xlsx")
    >>> popbridge.read(io.BytesIO(buffer.getvalue())).title
    'Example'
    """
    name = _name_of(projection)
    with guarded() if name else nullcontext(), saving_history(history):
        opened = writing.read_to_save(name) if name else as_projection(projection)
        notes = writing.write(
            opened, destination, format, template=template, strict=strict, overwrite=overwrite
        )
    return [*about(name, opened.all_notes), *notes] if name else notes


def diff(
    first: Projection | StrPath,
    second: Projection | StrPath,
    *,
    tolerance: float = _diff.TOLERANCE,
    ignore: Iterable[str] = (),
) -> list[Difference]:
    """Compare two projections, which may be in different formats. See also `explain`.

    Args:
        first: A `Projection` or a path.
        second: Another.
        tolerance: Differences up to this fraction of the larger number are ignored.
        ignore: Topics to leave out, such as "title".

    Returns:
        A `Difference` for each topic that differs. The list is empty if nothing differs. If both
        were read from Spectrum files with other modules, `other_modules` names the tables that differ. If
        only one has other modules, they are not compared.

    >>> import attrs, popbridge
    >>> renamed = attrs.evolve(popbridge.read("fixtures/example.pjn.json"), title="Other")
    >>> popbridge.diff("fixtures/example.pjn.json", renamed)
    [Difference(topic='title', description="'Example' against 'Other'")]
    >>> popbridge.diff("fixtures/example.pjn.json", renamed, ignore=["title"])
    []
    """
    names = (_name_of(first) or "the first", _name_of(second) or "the second")
    return comparison.diff(as_projection(first), as_projection(second), names, tolerance, ignore, [])


def changed_assumptions(
    old: Projection | StrPath,
    new: Projection | StrPath,
    *,
    tolerance: float = _diff.TOLERANCE,
    ignore: Iterable[str] = (),
) -> list[_changes.ChangedAssumption]:
    """List every assumption that differs between two projections, with its year, old value and new value.

    Args:
        old: A `Projection` or a path, such as the workbook that you sent to a colleague.
        new: Another, such as the workbook that came back.
        tolerance: Differences up to this fraction of the larger number are ignored.
        ignore: Topics to leave out, such as "sources".

    Returns:
        A `ChangedAssumption` for each value: names first, then yearly levels such as the TFR, then values by
        age. Only the years that both projections have are compared. A value by age is left out if it only
        follows from a changed level, as survival ratios follow from a life expectancy.

    >>> import popbridge
    >>> edited = popbridge.edit("fixtures/example.pjn.json", set={"tfr": 3}, years=2035)
    >>> [str(one) for one in popbridge.changed_assumptions("fixtures/example.pjn.json", edited)]
    ['TFR, 2035: from 3.5 to 3']
    """
    return _changes.changed_assumptions(as_projection(old), as_projection(new), tolerance, ignore)


def validate(
    projection: Projection | StrPath | BinaryIO,
    format: str | None = None,
    *,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    layout: StrPath | None = None,
    first_year: int | None = None,
    warnings: bool = False,
) -> list[Note]:
    """List the faults that stop a projection from being read or run, and any negative stored counts.

    Args:
        projection: A `Projection`, a path or a binary file object. A path that cannot be opened is an error.
        format: The file's format, where its content does not show it.
        encoding: The text encoding, such as "cp850", of a file that does not mark it.
        decimal: "point" or "comma", for a file in which the decimal mark is unclear.
        layout: The path of a description of a DOS DemProj file.
        first_year: The base year to use in a UPD file, which has several.
        warnings: Also list the warnings that the command prints, such as for a value that may be a typing
            error. They come after the faults.

    Returns:
        A `Note` for each fault, with its place. The list is empty if there is no fault.

    >>> import io, pathlib, popbridge
    >>> popbridge.validate("fixtures/example.pjn.json")
    []
    >>> slip = pathlib.Path("fixtures/example.pjn.json").read_bytes().replace(b"1110", b"-1110")
    >>> len(popbridge.validate(io.BytesIO(slip)))
    1
    """
    notes: list[Note] = []
    if isinstance(projection, Projection):
        faults = faults_of(projection, notes)
    else:
        options = ReadOptions(encoding=encoding, decimal=decimal, layout=layout, first_year=first_year)
        faults = faults_in(open_source(projection, options), format, notes)
    return [*faults, *(note for note in dict.fromkeys(notes) if warnings and note.level == "warning")]


def faults_in(source: Source, format: str | None, notes: list[Note]) -> list[Note]:
    if format:
        format_named(format)  # A wrong name is the caller's fault, not the file's.
    try:
        faults = faults_of(read_source(source, format), notes)
    except PopbridgeError as error:
        faults = list(error.faults)
    return list(about(source.place.file or "", faults))
