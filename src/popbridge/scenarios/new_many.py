"""A new projection for every area of a folder of WPP tables, or of a population table."""

from collections import Counter
from collections.abc import Iterator, Mapping
from inspect import signature
from typing import Any

from attrs import evolve, frozen

from popbridge.api import recorded_run
from popbridge.batch.file_names import safe_name
from popbridge.batch.folder_checks import check_folder
from popbridge.batch.outputs import Conversion, Outcome, OutputFolder, ProjectionFile
from popbridge.changes.open_age import true_of_file
from popbridge.errors import Note, Place, PopbridgeError, about, warning
from popbridge.io.files import Progress, StrPath
from popbridge.io.grid.options import TableOptions
from popbridge.io.input_protection import guarded
from popbridge.io.limits import TOO_LARGE
from popbridge.model import Migration, Projection
from popbridge.scenarios.arguments import given_among
from popbridge.scenarios.new import new
from popbridge.tables import AreaPopulation, is_table, read_populations, table_name
from popbridge.tables.kinds.wpp import MOST_AREAS, Folder, is_group_of_countries

_FOR_ONE_AREA = ("country", "region_name", "region_code", "population_male", "population_female")
_READING = ("area", "sheet", "decimal", "encoding", "scale")


@frozen
class _Area:
    """`arguments` make a projection this area's. A group is one of the UN's, such as a continent."""

    name: str
    arguments: dict[str, Any]
    is_group: bool = False

    def __str__(self) -> str:
        return self.name


@frozen
class AreaWriter:
    """Where and how the areas' projections are saved."""

    out_dir: StrPath
    format: str
    overwrite: bool
    with_results: bool
    resume: bool = False

    def write(self, arguments: Mapping[str, Any], progress: Progress | None = None) -> list[Conversion]:
        folder = OutputFolder(self.out_dir, self.format, overwrite=self.overwrite, resume=self.resume)
        shared: list[Note] = []
        areas = _areas(arguments, shared)
        previous: Projection | None = None

        def write_area(area: _Area, file: ProjectionFile) -> Outcome:
            nonlocal previous
            whose = "UN group, " * area.is_group
            titled = {"title": f"{area.name}, {whose}{arguments['title']}"} if arguments.get("title") else {}
            try:
                made = new(**{**arguments, **area.arguments, **titled})
            except PopbridgeError as error:
                if area.is_group and previous:
                    return Outcome(_left_out(area, error))
                raise
            repeated = _repeated_migrants(made.migration, previous.migration if previous else None)
            saved = self._save(made, file)
            notes = [*file.name_notes, *true_of_file(made.notes, made, saved), *repeated, *saved]
            previous = made
            return Outcome(Conversion(area.name, file.path, about(area.name, notes)))

        work = [(area, folder.claim(safe_name(area.name))) for area in areas]
        done = folder.file_by_file(write_area, work, progress=progress)
        if len(done) > 1 and done[0].faults and len({one.faults for one in done}) == 1:
            raise PopbridgeError(done[0].faults)
        done[0] = evolve(done[0], notes=(*shared, *done[0].notes))
        return [evolve(one, faults=tuple(_named(one))) for one in done]

    def _save(self, made: Projection, file: ProjectionFile) -> list[Note]:
        # Saved, the advice on this call's arguments would come back whenever the file is read.
        made = evolve(made, notes=())
        fresh = recorded_run(made)
        assert fresh.results is not None
        return [*fresh.results.notes, *file.write(fresh if self.with_results else made)]


def _left_out(group: _Area, error: PopbridgeError) -> Conversion:
    """The UN's tables are not complete for every group."""
    message = (
        f"this group of countries was left out: {error.faults[0]}; to get it, sum its countries with "
        "`popbridge.aggregate()`"
    )
    return Conversion(group.name, None, (warning("group-left-out", message, Place(group.name)),))


def _named(failed: Conversion) -> Iterator[Note]:
    for fault in failed.faults:
        yield evolve(fault, message=f"for {failed.source}, {fault.message}")


def _repeated_migrants(migration: Migration | None, previous: Migration | None) -> list[Note]:
    if migration is None or migration != previous:
        return []
    given = [
        one for by_sex in (migration.net, migration.counts) if by_sex for one in (by_sex.male, by_sex.female)
    ]
    message = (
        "this area has exactly the same migrants as the area before it, so a sum of the areas counts all of "
        "them twice; give `migrants=` a table with rows for each area"
    )
    place = Place(field="migration")
    return [warning("migrants-repeated", message, place)] if any(one.values.any() for one in given) else []


def _areas(arguments: Mapping[str, Any], notes: list[Note]) -> list[_Area]:
    wpp, population = arguments.get("wpp"), arguments.get("population")
    for name in given_among({name: arguments.get(name) for name in _FOR_ONE_AREA}):
        raise PopbridgeError(
            f"`{name}=` describes one area, so it cannot be used for all areas", code="argument-not-used"
        )
    if (wpp is None) == (population is None) or not (wpp is not None or is_table(population)):
        raise PopbridgeError(
            "give either `wpp=DIR`, or `population=` with a table of several areas",
            code="conflicting-arguments",
        )
    for name, value in arguments.items():
        if name != "population" and hasattr(value, "read"):
            raise PopbridgeError(
                f"`{name}=` is read again for each area, so it must be a path or a DataFrame",
                code="wrong-type",
            )
    reading: dict[str, Any] = {name: arguments.get(name) for name in _READING}
    options = TableOptions(year=arguments.get("first_year"), year_flag="--first-year", **reading)
    if wpp is not None:
        check_folder(wpp, notes)
        folder = Folder(wpp, options, every_area=True)
        if not folder.areas:
            raise PopbridgeError("the tables hold no area", folder.place, code="too-little-data")
        if not folder.is_regional and arguments.get("country_code") is not None:
            raise PopbridgeError(
                "`country_code=` describes one country, so it cannot be used for all countries",
                code="argument-not-used",
            )
        areas = [
            _Area(
                area.name,
                {"wpp": folder, "country": code, "area": options.area or area.name},
                not folder.is_regional and is_group_of_countries(code),
            )
            for code, area in folder.areas.items()
        ]
        if groups := [area.name for area in areas if area.is_group]:
            message = (
                f"{len(groups)} of the areas are groups of countries, such as {groups[0]}, whose people "
                "are in the countries' files too; move the groups' files away before summing the folder"
            )
            notes.append(warning("groups-of-countries", message, folder.place))
        return areas
    assert population is not None
    table = read_populations(population, options)
    if len(table.areas) > MOST_AREAS:
        message = f"the table has more than the limit of {MOST_AREAS:,} areas"
        raise PopbridgeError(message, Place(table_name(population)), code=TOO_LARGE)
    notes += table.notes
    names, codes = (Counter(getattr(one.area, part) for one in table.areas) for part in ("name", "code"))
    return [_of_table(one, names[one.area.name] > 1, codes[one.area.code] > 1) for one in table.areas]


def _of_table(one: AreaPopulation, shares_name: bool, shares_code: bool) -> _Area:
    labels = [area.name for area in (*one.parents, one.area)] if shares_name else [one.area.name]
    name, code = ", ".join(reversed(labels)), one.area.code or ""
    arguments = {
        "population": one.population,
        "area": " / ".join(labels),
        "title": name,
        "region_name": name,
        "region_code": None if shares_code else code or None,
    }
    return _Area(name, arguments)


def new_many(
    out_dir: StrPath,
    format: str = "json",
    *,
    overwrite: bool = False,
    resume: bool = False,
    run: bool = False,
    **arguments: Any,
) -> list[Conversion]:
    """Make a projection for each of up to 10,000 areas, and save them in a folder.

    An error in one area does not stop the others.

    Args:
        out_dir: The folder to write into. It is made if need be, and each file is named for its area.
        format: The format to write, such as "json" or "pjnz".
        overwrite: Replace destinations that exist.
        resume: Finish an earlier run. Files that are already right are left as they are.
        run: Save the results too.
        arguments: Those of `popbridge.new`, with `wpp=` and no country, or with `population=` a table of
            several areas. If another table has areas, each area takes its own rows. If it has none, every
            area takes the whole table.

    Returns:
        A `Conversion` for each area, whose `source` is the area's name.

    Example:
        >>> import popbridge
        >>> done = popbridge.new_many("countries", wpp="fixtures/wpp")
        >>> [one.source for one in done]
        ['Examplia', 'Republic of Samplestan']
    """
    signature(new).bind(**arguments)
    with guarded():
        return AreaWriter(out_dir, format, overwrite, run, resume).write(arguments)
