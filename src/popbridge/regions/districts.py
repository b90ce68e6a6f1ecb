"""The regions of a split. Each is made when it is asked for, so that thousands need little memory."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import overload

from attrs import evolve

from popbridge.aggregation.control import Factors
from popbridge.batch.file_names import safe_name
from popbridge.batch.inputs import GROUPS_FILE
from popbridge.batch.outputs import OutputFolder
from popbridge.errors import Note, Place, about, warning
from popbridge.history.steps import History
from popbridge.io.csv_text import to_csv
from popbridge.io.files import Progress, StrPath
from popbridge.model import Projection
from popbridge.model.phrases import comma_list
from popbridge.model.projection import ProjectionWithResults, known_to_have_results, with_history
from popbridge.regions.adding_up import scaled_run
from popbridge.regions.census_table import distinct_names
from popbridge.regions.recipe import District, Recipe, Run
from popbridge.summaries import shortened
from popbridge.tables.area_levels import Area
from popbridge.whole_numbers import takes_whole_numbers


class Districts(Sequence[ProjectionWithResults]):
    """The regions that `popbridge.split_regions` gives: a sequence of projections, each with results.

    Each is computed when it is asked for, and is not kept. `names` lists them, `parents` has the groups that
    each lies in, the widest first, and `notes` are on the split as a whole.

    >>> import popbridge
    >>> nation, census = "fixtures/districts/examplia.pjn.json", "fixtures/districts/census.csv"
    >>> districts = popbridge.split_regions(nation, census)
    >>> len(districts), districts.names[0], districts.parents[0]
    (8, 'Alder', ('North',))
    """

    def __init__(
        self,
        _recipe: Recipe,
        _districts: Sequence[District],
        _factors: Factors | None,
        _notes: Sequence[Note],
    ) -> None:
        self._recipe, self._districts, self._factors = _recipe, _districts, _factors
        self.notes = tuple(dict.fromkeys(_notes))
        self.names = tuple(district.name for district in _districts)
        self.parents = tuple(tuple(area.name for area in district.path[:-1]) for district in _districts)
        self._history: History = ()

    def _with_history(self, history: History) -> "Districts":
        self._history = history
        return self

    def __len__(self) -> int:
        return len(self._districts)

    @overload
    def __getitem__(self, index: int) -> ProjectionWithResults: ...

    @overload
    def __getitem__(self, index: slice) -> list[ProjectionWithResults]: ...

    @takes_whole_numbers
    def __getitem__(self, index: int | slice) -> ProjectionWithResults | list[ProjectionWithResults]:
        if isinstance(index, slice):
            return [self[row] for row in range(len(self))[index]]
        return self._finished(next(self._recipe.runs([self._districts[index]])))

    def _finished(self, run: Run) -> ProjectionWithResults:
        district = run.district
        region = scaled_run(run, self._factors) if self._factors else self._recipe.finished(run)
        own = [evolve(one, arguments=one.arguments | {"region": district.name}) for one in self._history[-1:]]
        return known_to_have_results(with_history(region, (*self._history[:-1], *own)))

    def __iter__(self) -> Iterator[ProjectionWithResults]:
        return map(self._finished, self._recipe.runs(self._districts))

    def __repr__(self) -> str:
        nation = self._recipe.nation
        title = shortened(repr(nation.title))
        return f"<Districts: {len(self)} of {title}, {nation.first_year}-{nation.final_year}>"

    def save(
        self,
        out_dir: StrPath,
        *,
        overwrite: bool = False,
        resume: bool = False,
        notes: list[Note] | None = None,
        progress: Progress | None = None,
    ) -> list[str]:
        """Write a file for each region, and `groups.csv` if they have parents: all of them, or none.

        Args:
            out_dir: The folder to write into. It is made if need be.
            overwrite: Replace files that exist.
            resume: Finish an earlier run. Files that are already right are left as they are.
            notes: A list to which the notes on each file are added.
            progress: Called with the number of files written, and the number in all.

        Returns:
            The paths that were written.

        >>> import popbridge
        >>> nation, census = "fixtures/districts/examplia.pjn.json", "fixtures/districts/census.csv"
        >>> len(popbridge.split_regions(nation, census).save("districts"))
        9
        """
        paths = [district.path for district in self._districts]
        said = [] if notes is None else notes
        top = self._recipe.nation.region_name or self._recipe.nation.title
        return save_regions(
            self,
            self.names,
            out_dir,
            said,
            overwrite=overwrite,
            resume=resume,
            areas=paths,
            top=top,
            progress=progress,
        )


def save_regions(
    regions: Iterable[Projection],
    names: Sequence[str],
    out_dir: StrPath,
    notes: list[Note],
    *,
    overwrite: bool,
    resume: bool = False,
    areas: Sequence[tuple[Area, ...]] = (),
    top: str = "",
    progress: Progress | None = None,
) -> list[str]:
    """All the files or none. `areas` are each region's parents and itself, and `top` holds them all."""
    folder = OutputFolder(out_dir, overwrite=overwrite, resume=resume)
    files = [folder.claim(safe_name(name)) for name in names]
    notes += (note for file in files for note in file.name_notes)
    groups = folder.claim_table(GROUPS_FILE) if any(len(path) > 1 for path in areas) else None
    with folder.all_or_nothing():
        if others := folder.other_files("*.pjn.json"):
            held = f"the folder also holds {len(others):,} other projection(s)"
            message = f"{held}, which a sum of the folder would include: {comma_list(others)}; move them away"
            notes.append(warning("other-files-there", message, Place(str(out_dir))))
        for done, (region, file) in enumerate(zip(regions, files, strict=True), 1):
            notes += [*about(file.path, region.all_notes), *file.write(region)]
            if progress:
                progress(done, len(files))
        if groups:
            rows = _group_rows([Path(file.path).name for file in files], areas, top or "Total")
            with groups.open() as stream:
                stream.write(to_csv(rows).encode("utf-8-sig"))
    notes += folder.notes
    return [file.path for file in (*files, groups) if file]


def _group_rows(
    files: Sequence[str], areas: Sequence[tuple[Area, ...]], top: str
) -> list[tuple[str | None, ...]]:
    if len({path[0] for path in areas}) > 1:
        areas = [(Area(top), *path) for path in areas]
    groups = list(dict.fromkeys(path[:depth] for path in areas for depth in range(1, len(path))))
    names = dict(zip(groups, distinct_names(groups, Place(GROUPS_FILE)), strict=True))
    members = [
        *zip(files, areas, strict=True),
        *((name, path) for path, name in names.items() if len(path) > 1),
    ]
    return [("file", "parent", "code"), *((name, names[path[:-1]], path[-1].code) for name, path in members)]
