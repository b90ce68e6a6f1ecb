"""A Projection into the Spectrum file that it came from, or into an empty one."""

import codecs
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import PurePath

import numpy as np
from attrs import evolve, frozen

from popbridge.analysis.verify import TOLERANCE, largest_gap, rate_allowance
from popbridge.changes.year_labels import dated_by_method
from popbridge.engine.running import run
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.formats.declaration import Target
from popbridge.formats.spectrum import default_copies, empty_file, layouts
from popbridge.formats.spectrum.calc_year import state_rows
from popbridge.formats.spectrum.description import (
    AREA_CODE_MARK,
    NOTES_COLUMN,
    labelled_cell,
    lists_aim,
    sheet_of,
)
from popbridge.formats.spectrum.history_comment import HISTORY_MARK, history_comment
from popbridge.formats.spectrum.members import Bundle, Member
from popbridge.formats.spectrum.originals import ORIGINAL, has_calc_year, original_of
from popbridge.formats.spectrum.patching import Patch, same_numbers, to_bytes
from popbridge.formats.spectrum.recompute_inputs import for_demproj_alone, in_spectrum_terms
from popbridge.formats.spectrum.table_values import (
    assumption_rows,
    child_rows,
    has_full_results,
    result_rows,
    run_as_written,
)
from popbridge.formats.spectrum.tables import Tables
from popbridge.formats.spectrum.tagged_csv import DATA_COLUMN
from popbridge.io.archive import pack
from popbridge.io.csv_text import protect
from popbridge.io.spectrum_labels import SOURCE_LABELS
from popbridge.model import Array, Projection

_COUNTS = {"population", "births", "deaths"}
_SINGLE_PRECISION = 1e-5


@frozen
class Members:
    dp: bytes
    pjn: bytes
    original: Bundle | None


def write_archive(projection: Projection, target: Target, notes: list[Note], *, full_series: bool) -> bytes:
    members = write_members(projection, target, notes, full_series=full_series, archived=True)
    original, stem = members.original, _stem(target)
    comment = partial(history_comment, projection.history, members.dp, members.pjn, notes)
    if original is None or original.archive is None:
        return pack([(f"{stem}.DP", members.dp), (f"{stem}.PJN", members.pjn)], comment())
    archive, pjn = original.archive, original.pjn
    drops_history = not projection.history and archive.comment.startswith(HISTORY_MARK)
    if pjn and (members.dp, members.pjn) == (original.dp.data, pjn.data) and not drops_history:
        return archive.data
    new = {original.dp.entry: members.dp, pjn and pjn.entry: members.pjn}
    contents = [
        (entry.filename, new[entry] if entry in new else archive.read(entry)) for entry in archive.entries
    ]
    return pack(contents if pjn else [*contents, (f"{stem}.PJN", members.pjn)], comment())


def write_members(
    projection: Projection, target: Target, notes: list[Note], *, full_series: bool, archived: bool = False
) -> Members:
    if not projection.can_run and not (projection.carried or target.template):
        message = "a Spectrum file needs assumptions, and this projection has only results"
        raise PopbridgeError(message, code="missing-assumption")
    projection = dated_by_method(projection, notes)
    original, old = original_of(projection, target, notes, full_series=full_series)
    if projection.can_run:
        projection = in_spectrum_terms(projection, notes)
    pjn = original.pjn if original else None
    years = projection.years
    is_late = years[0] > layouts.USUAL_FIRST_YEAR and len(years) > 1
    calc_year = years[int(has_calc_year(original, years) if original else is_late and not full_series)]
    if is_late and calc_year == years[0]:
        notes.append(_full_series_note(calc_year, is_chosen=full_series))
    # The saved state has rows with a cell for each age.
    width = DATA_COLUMN + max(len(years), 0 if calc_year == years[0] else layouts.OPEN_AGE) + 1
    if original and old:
        dp = original.dp.data
        if projection != old:
            has_aim = pjn is not None and lists_aim(sheet_of(pjn))
            dp = _patched_dp(projection, old, original.dp, notes, has_aim=has_aim)
    else:
        empty = codecs.BOM_UTF8 + to_bytes(empty_file.empty_dp(years, projection.method, calc_year), width)
        dp = _patched_dp(projection, None, Member(empty, ORIGINAL), notes, has_aim=False)
        notes.append(
            detail(
                "new-spectrum-file", "this is a new Spectrum file, with DemProj but no AIM or other module"
            )
        )
    if pjn is None:
        rows = empty_file.empty_pjn(years, projection.method, calc_year, f"{_stem(target)}.DP")
        pjn, old = Member(codecs.BOM_UTF8 + to_bytes(rows, width), ORIGINAL), None
    if old is None or old.country_code != projection.country_code:
        notes += _country_notes(projection.country_code)
    if not archived:
        notes += _formula_notes(projection)
    keeps_name = original and original.archive and archived
    return Members(
        dp, _patched_pjn(projection, old, pjn, None if keeps_name else f"{_stem(target)}.DP"), original
    )


def _full_series_note(first: int, *, is_chosen: bool) -> Note:
    message = (
        f"the inputs in this file start in {first}, as the R packages expect, but Avenir Health's importer "
        f"reads such a file one year late: it takes the population of {first + 1} as that of {first}"
    )
    if is_chosen:
        message += "; for that importer, use the format pjnz or dp"
    else:
        message += "; the original had this layout, and to change it, convert the file to .pjn.json and back"
    return warning("late-start", message, Place(field="first_year"))


def _country_notes(code: int | None) -> Iterator[Note]:
    from iso3166 import countries_by_numeric

    if code is None or f"{code:03}" not in countries_by_numeric:
        fault = f"{code} is not an ISO 3166 country code" if code else "there is no country code"
        message = (
            f"{fault}, so Avenir Health's importer will refuse the file; set a code with "
            "`popbridge.edit(country_code=)`"
        )
        yield warning("unknown-country", message, Place(field="country_code"))


def _formula_notes(projection: Projection) -> Iterator[Note]:
    """Spectrum's readers take a cell as it stands, so an apostrophe would become part of the text."""
    texts = {"title": projection.title, "region's name": projection.region_name or ""}
    for name, text in (
        texts | {f"source note on {key}": one for key, one in projection.sources.items()}
    ).items():
        if protect(text) != text and not text.startswith("'"):
            message = (
                f"the {name} starts with {text[0]!r}, so a spreadsheet program that opens the .PJN or .DP "
                "file would run it as a formula; change the first character, or save as .pjnz"
            )
            yield warning("text-as-formula", message)


def _stem(target: Target) -> str:
    return re.sub(r'[\x00-\x1f\\/:*?"<>|]', "_", PurePath(target.name).stem)


def _changed(wanted: dict[str, Array], had: dict[str, Array]) -> dict[str, Array]:
    return {name: values for name, values in wanted.items() if not same_numbers(values, had.get(name))}


def _models(projection: Projection) -> tuple[object, object]:
    """The names of the fertility pattern and the life-table family, where they have names."""
    assert projection.fertility is not None
    assert projection.mortality is not None
    pattern, family = projection.fertility.pattern, projection.mortality.model
    return (pattern if isinstance(pattern, str) else None, family if isinstance(family, str) else None)


def _patched_dp(
    projection: Projection, old: Projection | None, member: Member, notes: list[Note], *, has_aim: bool
) -> bytes:
    had, wanted = assumption_rows(old, []) if old else {}, assumption_rows(projection, notes)
    unfolded = projection
    if not has_aim and (projection.extra_deaths or projection.counted_parts) and _changed(wanted, had):
        projection = for_demproj_alone(projection, notes)
        wanted = assumption_rows(projection, [])
    edits = _changed(wanted, had)
    if edits:
        projection = _with_results_as_written(projection, unfolded, notes)
    results = result_rows(projection)
    if has_aim and "aids_deaths" in edits:
        notes.append(_aim_note(wanted["aids_deaths"], had["aids_deaths"]))
    if old is None and not results:
        computed = run_as_written(projection)
        notes.append(
            detail("results-computed", "the results were computed, since a Spectrum file stores them")
        )
        notes += computed.all_notes[len(projection.notes) :]
        new_results, mark = result_rows(computed), ""
    else:
        new_results = _changed(results, result_rows(old) if old else {})
        renewed = bool(new_results.keys() & _COUNTS)
        mark = _results_mark(projection, unfolded, notes, renewed=renewed) if edits or renewed else ""
        new_results = {} if mark == layouts.STALE_MARK else new_results
    new_pattern, new_family = (
        old is None or _models(projection)[index] != _models(old)[index] for index in (0, 1)
    )
    touched = bool(edits or new_results or new_pattern or new_family)

    tables = Tables(sheet_of(member))
    skipped = tables.skipped_years(len(projection.years))
    tables = _with_default_copies(tables, len(projection.years) - skipped) if touched else tables
    patch = Patch(tables.sheet, skipped)
    if touched:
        rows = wanted | _child_rates(projection, tables, wanted["survival"], had.get("survival"))
        for name, values in (edits | new_results | {name: rows[name] for name in ("imr", "u5mr")}).items():
            if name == "population":
                layout, block = tables.need(name)
                patch.set_numbers(block, layout.rows, values, last=name in new_results)
            else:
                patch.set_table(tables, name, values)
        is_edited = new_family or not edits.keys().isdisjoint(layouts.MORTALITY_COPIES)
        default_copies.set_mortality_copies(patch, tables, projection, rows, edited=is_edited)
        if new_pattern or "fertility_shares" in edits:
            default_copies.set_fertility_copies(patch, tables, projection, wanted["fertility_shares"])
        if old and "population" in edits:
            default_copies.set_population_copies(
                patch, tables, *(one["population"].reshape(2, -1) for one in (wanted, had))
            )
        if tables.find("first_year_values") and not has_aim and (state := tables.find("calc_state")):
            flows = results or (result_rows(run_as_written(projection)) if old else new_results)
            patch.set_block(state[1], state_rows(flows | wanted))
    if edits or new_results:
        _mark_invalid(patch, tables, mark)
    _set_sources(patch, tables, projection, old)
    return patch.apply() if patch else member.data


def _with_results_as_written(projection: Projection, source: Projection, notes: list[Note]) -> Projection:
    """Results that are only a run of `source` give way to the file's own run, which Spectrum will show."""
    if not has_full_results(projection):
        return projection
    fresh = run_as_written(projection)
    gap = _gap_to(projection, lambda _: fresh)
    if gap <= _SINGLE_PRECISION or _gap_to(source, run) > _SINGLE_PRECISION:
        return projection
    # The loss check warns of a notable gap.
    message = (
        "the results were computed again with the five-year age groups that the file has for fertility and "
        f"migration, which changes them by up to {gap:.3%} at one age"
    )
    notes.append(detail("results-regrouped", message))
    return evolve(projection, results=fresh.results)


def _aim_note(wanted: Array, had: Array) -> Note:
    change = np.abs(wanted - had).sum()
    message = (
        f"the AIDS deaths were changed by {change:,.0f} in all, but Spectrum will undo that, because AIM "
        "computes AIDS deaths itself"
    )
    if not wanted.any():
        message += ", and it will count them twice if they are now part of the survival ratios"
    message += "; to change AIDS deaths, edit AIM's inputs in Spectrum"
    return warning("aim-recomputes-deaths", message, Place(field="extra_deaths"))


def _with_default_copies(tables: Tables, columns: int) -> Tables:
    """Files that popbridge 0.1 wrote lack them."""
    sheet = tables.sheet
    missing = [name for name in layouts.MORTALITY_COPIES.values() if not tables.find(name)]
    if not missing or not tables.find("life_table_number"):
        return tables
    blocks = to_bytes(
        empty_file.empty_copies(missing, columns), DATA_COLUMN + columns, sheet.separator.decode()
    )
    data = sheet.data if sheet.data.endswith(b"\n") else sheet.data + b"\r\n"
    return Tables(sheet_of(Member(data + blocks, sheet.place)))


def _child_rates(
    projection: Projection, tables: Tables, survival: Array, old_survival: Array | None
) -> dict[str, Array]:
    """Ratios give these only roughly, so the file's own stay in the years whose ratios do."""
    rates = child_rows(projection)
    stated = projection.results.indicators if projection.results else {}
    if old_survival is None:
        return rates
    unedited = np.isclose(survival, old_survival, 1e-13, 0).all(axis=0)
    for name, new in rates.items():
        own = None
        with suppress(PopbridgeError):
            own = tables.for_years(name, len(projection.years))
        if own is not None:
            agree = (np.abs(own - new) <= rate_allowance(name, new))[:2].all(axis=0)
            is_stated = f"{name}_male" in stated and has_full_results(projection)
            rates[name] = new if is_stated else np.where(unedited & agree, own, new)
    return rates


def _results_mark(projection: Projection, unfolded: Projection, notes: list[Note], *, renewed: bool) -> str:
    """What a later reader must be told about the results in the file."""
    gap = _gap_to(projection, run_as_written)
    # Results that are still the original's are out of date, unless the edit makes no difference to them.
    if not renewed and gap > _SINGLE_PRECISION:
        message = (
            "the inputs were edited, so all the results in the file are marked as out of date; "
            "`popbridge.run()` computes new results"
        )
        notes.append(warning("results-out-of-date", message))
        return layouts.STALE_MARK
    if gap <= TOLERANCE:
        return ""
    size = f"by up to {gap:.1%} at one age"
    # Where the format is the only cause, the loss check gives the size.
    make = warning if _gap_to(unfolded, run) > TOLERANCE else detail
    message = (
        f"a re-run of this file's assumptions differs from its stored results {size}; "
        "`popbridge.verify()` shows the differences"
    )
    notes.append(make("results-apart", message, sizes=[gap]))
    return f"{layouts.APART_MARK} {size}"


def _gap_to(projection: Projection, rerun: Callable[[Projection], Projection]) -> float:
    if projection.results and has_full_results(projection) and (fresh := rerun(projection).results):
        return largest_gap(projection.results.population, fresh.population)[0]
    return np.inf


def _mark_invalid(patch: Patch, tables: Tables, mark: str) -> None:
    """Spectrum has to compute the other modules, and its own further tables, from the new numbers."""
    found = tables.find("valid")
    if found:
        patch.set_cells(found[1], found[0].rows[0], DATA_COLUMN - 1, [mark, "0"])
    elif mark == layouts.STALE_MARK:
        message = (
            "the edited inputs no longer give the stored results, and the original file cannot mark them as "
            "out of date; use `popbridge.run()` first"
        )
        raise PopbridgeError(message, code="missing-results")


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
    sheet = sheet_of(member)
    patch = Patch(sheet)
    if dp_name and (modules := sheet.block(layouts.MODULES)):
        for row in range(len(modules)):
            if (listed := modules.cell(row, DATA_COLUMN + 1)).upper().endswith(".DP") and listed != dp_name:
                patch.set_cells(modules, row, DATA_COLUMN + 1, [dp_name])
    for name, where in layouts.DESCRIPTION.items():
        value = getattr(projection, name) or None
        if value != ((old and getattr(old, name)) or None) and (found := labelled_cell(sheet, *where)):
            patch.set_cells(*found, DATA_COLUMN, [str(value or ("0" if name.endswith("_code") else ""))])
    code, found = projection.area_code, labelled_cell(sheet, *layouts.DESCRIPTION["region_code"])
    if found and code != (old and old.area_code):
        patch.set_cells(*found, NOTES_COLUMN, [AREA_CODE_MARK + code if code else ""], last=False)
    return patch.apply() if patch else member.data
