"""A folder of regions: a file named after each, and the table of the groups that they lie in."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from popbridge.batch.conversion import DestinationNames, make_folder
from popbridge.batch.inputs import GROUPS_FILE, safe_name
from popbridge.errors import Note, Place, about, warning
from popbridge.formats.writing import write
from popbridge.io.csv_text import to_csv
from popbridge.io.files import Progress, StrPath, all_or_nothing, refuse_existing, write_bytes
from popbridge.io.input_protection import identities, refuse_inputs
from popbridge.model import Projection
from popbridge.model.phrases import comma_list
from popbridge.regions.census_table import distinct_names
from popbridge.tables.areas import Area


def save_regions(
    regions: Iterable[Projection],
    names: Sequence[str],
    folder: StrPath,
    notes: list[Note],
    *,
    overwrite: bool,
    areas: Sequence[tuple[Area, ...]] = (),
    top: str = "",
    progress: Progress | None = None,
) -> list[str]:
    """All the files or none. `areas` are each region's parents and itself, and `top` holds them all."""
    claims, paths = DestinationNames(folder, "json", ()), []
    for name in names:
        path, renamed = claims.claim(safe_name(name))
        paths.append(path)
        notes += renamed
    groups = [str(Path(folder, GROUPS_FILE))] if any(len(path) > 1 for path in areas) else []
    refuse_inputs(groups)
    for path in () if overwrite else (*paths, *groups):
        refuse_existing(path)
    notes += _others_notes(folder, paths)
    make_folder(folder)
    with all_or_nothing():
        for done, (region, path) in enumerate(zip(regions, paths, strict=True), 1):
            notes += [*about(path, region.all_notes), *write(region, path, overwrite=overwrite)]
            if progress:
                progress(done, len(paths))
        for path in groups:
            rows = _group_rows([Path(path).name for path in paths], areas, top or "Total")
            write_bytes(path, to_csv(rows).encode("utf-8-sig"), overwrite=overwrite)
    return [*paths, *groups]


def _others_notes(folder: StrPath, paths: Sequence[str]) -> list[Note]:
    ours = {key for path in paths for key in identities(path)}
    others = [one.name for one in sorted(Path(folder).glob("*.pjn.json")) if ours.isdisjoint(identities(one))]
    message = f"the folder also holds {len(others):,} other projection(s), which a sum of it would count: "
    return [warning("other-files-there", message + comma_list(others), Place(str(folder)))] if others else []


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
