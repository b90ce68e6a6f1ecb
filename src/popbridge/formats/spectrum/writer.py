"""A Projection into the Spectrum file that it came from, or into an empty one."""

import codecs
import re
from pathlib import PurePath

import numpy as np
from attrs import frozen

from popbridge.analysis.verify import TOLERANCE, largest_gap
from popbridge.changes.single_years import in_single_years
from popbridge.errors import Note, Place, PopbridgeError
from popbridge.formats.declaration import Target
from popbridge.formats.spectrum import layouts, template
from popbridge.formats.spectrum.bundle import Bundle, Member, open_archive, open_bundle
from popbridge.formats.spectrum.description import description_cell
from popbridge.formats.spectrum.patching import Patch, to_bytes
from popbridge.formats.spectrum.reader import read_bundle
from popbridge.formats.spectrum.sheet import DATA_COLUMN, Sheet
from popbridge.formats.spectrum.tables import Tables
from popbridge.formats.spectrum.values import assumption_rows, result_rows, run_as_written
from popbridge.io.archive import Archive, pack
from popbridge.io.source import ReadOptions
from popbridge.io.spectrum_labels import SOURCE_LABELS
from popbridge.model import Array, Projection

_COUNTS = {"population", "births", "deaths"}
_SINGLE_PRECISION = 1e-5
_OPTIONS = ReadOptions()
_ORIGINAL = Place("the original Spectrum file")


@frozen
class Members:
    dp: bytes
    pjn: bytes
    original: Bundle | None


def write_archive(projection: Projection, target: Target, notes: list[Note]) -> bytes:
    members = write_members(projection, target, notes, archived=True)
    original, stem = members.original, _stem(target)
    if original is None or original.archive is None:
        return pack([(f"{stem}.DP", members.dp), (f"{stem}.PJN", members.pjn)])
    archive, pjn = original.archive, original.pjn
    if pjn and (members.dp, members.pjn) == (original.dp.data, pjn.data):
        return archive.data
    new = {original.dp.entry: members.dp, pjn and pjn.entry: members.pjn}
    contents = [
        (entry.filename, new[entry] if entry in new else archive.read(entry)) for entry in archive.entries
    ]
    return pack(contents if pjn else [*contents, (f"{stem}.PJN", members.pjn)])


def write_members(
    projection: Projection, target: Target, notes: list[Note], *, archived: bool = False
) -> Members:
    if not projection.can_run and not (projection.carried or target.template):
        raise PopbridgeError("a Spectrum file needs assumptions, and this projection has only results")
    original, old = _original(projection, target, notes)
    if projection.can_run:
        projection = in_single_years(projection, layouts.OPEN_AGE, notes)
    width = DATA_COLUMN + len(projection.years) + 1
    if original and old:
        dp = original.dp.data if projection == old else _patched_dp(projection, old, original.dp, notes)
    else:
        empty = codecs.BOM_UTF8 + to_bytes(template.empty_dp(projection.years, projection.method), width)
        dp = _patched_dp(projection, None, Member(empty, _ORIGINAL), notes)
        notes.append(
            Note("a new file with demography alone; `template=ORIGINAL` keeps an original's other modules")
        )
    pjn = original.pjn if original else None
    if pjn is None:
        rows = template.empty_pjn(projection.years, projection.method, f"{_stem(target)}.DP")
        pjn, old = Member(codecs.BOM_UTF8 + to_bytes(rows, width), _ORIGINAL), None
    keeps_name = original and original.archive and archived
    return Members(
        dp, _patched_pjn(projection, old, pjn, None if keeps_name else f"{_stem(target)}.DP"), original
    )


def _stem(target: Target) -> str:
    return re.sub(r'[\x00-\x1f\\/:*?"<>|]', "_", PurePath(target.name).stem)


def _original(
    projection: Projection, target: Target, notes: list[Note]
) -> tuple[Bundle | None, Projection | None]:
    carried = projection.carried
    if target.template:
        bundle = open_bundle(target.template)
    elif carried and carried.format == "pjnz":
        bundle = open_archive(Archive(carried.files[0], _ORIGINAL))
    elif carried and carried.format == "dp":
        dp, *pjn = (Member(data, _ORIGINAL) for data in carried.files)
        bundle = Bundle(dp, pjn[0] if pjn else None)
    else:
        return None, None
    old = read_bundle(bundle, _OPTIONS, [])
    if old == projection:
        return bundle, old
    if target.template:
        _refuse_other_place(projection, old, target.template.place)
    if (
        (old.years, old.method) == (projection.years, projection.method)
        and old.can_run
        and projection.can_run
    ):
        return bundle, old
    message = (
        f"the original is a {old.method} projection for {old.first_year}-{old.final_year}, and its other "
        f"modules cannot follow a {projection.method} one for {projection.first_year}-{projection.final_year}"
    )
    if not (old.can_run and projection.can_run):
        raise PopbridgeError(
            "a Spectrum file can be edited only where both it and the projection have assumptions"
        )
    if target.template:
        raise PopbridgeError(message, target.template.place)
    notes.append(Note(message))
    return None, None


def _refuse_other_place(projection: Projection, old: Projection, place: Place) -> None:
    for name in ("country_code", "region_code"):
        own, theirs = getattr(projection, name), getattr(old, name)
        if own and theirs and own != theirs:
            message = f"this template's {name.replace('_', ' ')} is {theirs} and the projection's is {own}"
            raise PopbridgeError(f"{message}, so its other modules are another place's", place)


def _changed(wanted: dict[str, Array], had: dict[str, Array]) -> dict[str, Array]:
    def is_same(name: str) -> bool:
        old = had.get(name)
        # Within the digits that a spreadsheet keeps.
        return (
            old is not None and old.shape == wanted[name].shape and np.allclose(wanted[name], old, 1e-13, 0)
        )

    return {name: values for name, values in wanted.items() if not is_same(name)}


def _patched_dp(projection: Projection, old: Projection | None, member: Member, notes: list[Note]) -> bytes:
    tables = Tables(Sheet(member.data, member.place, _OPTIONS, []))
    patch = Patch(tables.sheet)
    edits = _changed(assumption_rows(projection, notes), assumption_rows(old, []) if old else {})
    if old is None and result_rows(projection) is None:
        computed = run_as_written(projection)
        notes += [
            Note("the results were computed, since a Spectrum file stores them"),
            *computed.all_notes[len(projection.notes) :],
        ]
        new_results, mark = result_rows(computed) or {}, ""
    else:
        new_results = _changed(result_rows(projection) or {}, (old and result_rows(old)) or {})
        mark = _results_mark(
            projection, notes, edited=bool(edits), renewed=bool(new_results.keys() & _COUNTS)
        )
        new_results = {} if mark == layouts.STALE_MARK else new_results
    series_years = tables.optional("tfr", len(projection.years), len(projection.years) - 1)
    skipped = 0 if series_years is None else len(projection.years) - series_years.shape[1]
    for name, values in (edits | new_results).items():
        if found := tables.find(name):
            layout, block = found
            is_base = name == "population" and name not in new_results
            patch.set_numbers(
                block, layout.rows, values[:, 0 if name == "population" else skipped :], last=not is_base
            )
    if old is None:
        for tag, name in template.DEFAULT_COPIES.items():
            copy = tables.sheet.block(tag)
            assert copy is not None
            patch.set_numbers(copy, layouts.LAYOUTS[name][0].rows, edits[name])
    if edits or new_results:
        _mark_invalid(patch, tables, mark)
    _set_life_table(patch, tables, projection, old, edited="survival" in edits)
    _set_sources(patch, tables, projection, old)
    return patch.apply() if patch else member.data


def _results_mark(projection: Projection, notes: list[Note], *, edited: bool, renewed: bool) -> str:
    """What a later reader must be told about the results in the file."""
    if not (edited or renewed):
        return ""
    gap = np.inf
    if projection.results and result_rows(projection) and (fresh := run_as_written(projection).results):
        gap = largest_gap(projection.results.population, fresh.population)[0]
    # Results that are still the original's are out of date, unless the edit makes no difference to them.
    if not renewed and gap > _SINGLE_PRECISION:
        notes.append(Note("the stored results are marked as out of date; `popbridge.run()` renews them"))
        return layouts.STALE_MARK
    if gap <= TOLERANCE:
        return ""
    notes.append(
        Note(f"a re-run of this file's assumptions differs from its results by up to {gap:.1%} in a cell")
    )
    return layouts.APART_MARK


def _mark_invalid(patch: Patch, tables: Tables, mark: str) -> None:
    """Spectrum has to compute the other modules, and its own further tables, from the new numbers."""
    found = tables.find("valid")
    if found:
        patch.set_cells(found[1], found[0].rows[0], DATA_COLUMN - 1, [mark, "0"])
    elif mark == layouts.STALE_MARK:
        raise PopbridgeError(
            "the original has no way to mark its results as out of date; run the projection first"
        )


def _set_life_table(
    patch: Patch, tables: Tables, projection: Projection, old: Projection | None, *, edited: bool
) -> None:
    model = projection.mortality and projection.mortality.model
    found = tables.find("life_table_number")
    if found and (edited or (old and old.mortality and old.mortality.model != model)):
        numbers = [number for number, family in layouts.LIFE_TABLE_FAMILIES.items() if family == model]
        text = str(numbers[0] if numbers else layouts.COUNTRY_SPECIFIC)
        if text != tables.text("life_table_number"):
            patch.set_cells(found[1], found[0].rows[0], DATA_COLUMN, [text])


def _set_sources(patch: Patch, tables: Tables, projection: Projection, old: Projection | None) -> None:
    found = projection.sources != (old.sources if old else {}) and tables.find("sources")
    if not found:
        return
    block = found[1]
    for name, label in SOURCE_LABELS.items():
        text = projection.sources.get(name, "")
        if text != (old.sources.get(name, "") if old else ""):
            for row, cells in enumerate(block.rows):
                if label in cells[2:4]:
                    patch.set_cells(block, row, cells.index(label) + 1, [text])


def _patched_pjn(
    projection: Projection, old: Projection | None, member: Member, dp_name: str | None
) -> bytes:
    sheet = Sheet(member.data, member.place, _OPTIONS, [])
    patch = Patch(sheet)
    if dp_name and (modules := sheet.block("<Projection Modules>")):
        for row in range(len(modules)):
            if (listed := modules.cell(row, DATA_COLUMN + 1)).upper().endswith(".DP") and listed != dp_name:
                patch.set_cells(modules, row, DATA_COLUMN + 1, [dp_name])
    for name in layouts.DESCRIPTION:
        value = getattr(projection, name) or None
        if value != ((old and getattr(old, name)) or None) and (found := description_cell(sheet, name)):
            patch.set_cells(*found, DATA_COLUMN, [str(value or ("0" if name.endswith("_code") else ""))])
    return patch.apply() if patch else member.data
