"""Reads a file's series, and narrows them to the one year and area that the user means."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from attrs import frozen

from popbridge.errors import Note, Place, PopbridgeError
from popbridge.formats.files import StrPath, read_bytes
from popbridge.formats.grid import TableOptions, read_sheets
from popbridge.formats.numbers import quoted
from popbridge.formats.tables import words
from popbridge.formats.tables.blocks import blocks_of
from popbridge.formats.tables.series import Label, Series, series_of
from popbridge.formats.tables.views import views_of
from popbridge.formats.tables.years import YEAR, When, is_date, when_in, when_in_titles

_MOST_CHOICES = 30
_SEX_CODES = {"1": "male", "2": "female", "0": "both"}


@frozen(eq=False)
class Described:
    """A series with its sex (None if unstated), its year, and the labels that say anything more."""

    series: Series
    sex: str | None
    when: When | None
    year_is_title: bool
    others: tuple[Label, ...]

    @property
    def texts(self) -> list[str]:
        return [label.text for label in self.series.labels]


def read_series(path: StrPath, options: TableOptions, notes: list[Note]) -> list[Described]:
    place = Place(os.fspath(path))
    found: list[Described] = []
    faults: list[Note] = []
    sheets = read_sheets(read_bytes(path), place, notes, options)
    for sheet in sheets:
        try:
            series = [
                one for view in views_of(sheet) for block in blocks_of(view) for one in series_of(block)
            ]
        except PopbridgeError as error:
            faults += error.faults
            continue
        found += _described(series, notes)
    if faults:
        advice = [Note("choose one sheet with --sheet", place)] if found else []
        raise PopbridgeError(faults + advice)
    if not found:
        raise PopbridgeError(
            "found no numbers by age; a table needs a column or a row of ages such as 0-4, 5-9 ... 80+, "
            "or of first ages under the name 'age'",
            place,
        )
    return found


def _described(series: list[Series], notes: list[Note]) -> Iterable[Described]:
    labels = {label for one in series for label in one.labels}
    sexes = _sexes_of(labels)
    if any(label.text == "1" and label in sexes for label in labels):
        notes.append(Note("sex 1 was read as male and 2 as female", series[0].block.view.sheet.place))
    context: dict[int, tuple[str | None, When | None]] = {}
    for one in series:
        if id(one.block) not in context:
            context[id(one.block)] = _context(one)
        sex, title_when = context[id(one.block)]
        stated = {sexes[label] for label in one.labels if label in sexes}
        by_sex = stated - {"both"}
        sex = "mixed" if len(by_sex) > 1 else by_sex.pop() if by_sex else "both" if stated else sex
        dated = _year_label(one)
        others = tuple(
            Label(YEAR.sub("", label.text).strip(" -_,") if label is dated else label.text, label.role)
            for label in one.labels
            if not (label is dated and (label.role == "year" or is_date(label.text)))
            and not (label in sexes and (label.role == "sex" or words.sex_initial(label.text)))
            and not (label.role == "code" and _follows_sex(label, one, sexes))
        )
        yield Described(one, sex, when_in(dated.text) if dated else title_when, dated is None, others)


def _follows_sex(label: Label, series: Series, sexes: dict[Label, str]) -> bool:
    """A code such as `SexId` comes just before the label that it stands for."""
    after = series.labels[series.labels.index(label) + 1 :]
    return bool(after) and after[0] in sexes and after[0].role == "sex"


def _sexes_of(labels: set[Label]) -> dict[Label, str]:
    candidates = [label for label in labels if label.role in (None, "sex", "heading")]
    if any(label.role == "sex" for label in candidates):
        lettered = [label for label in candidates if label.role == "sex"]
    else:
        lettered = candidates
    initials = {label: initial for label in lettered if (initial := words.sex_initial(label.text))}
    meanings = words.sex_of_initials(set(initials.values()))
    sexes = {label: meanings[initial] for label, initial in initials.items() if initial in meanings}
    codes = {label.text for label in candidates if label.role == "sex" and label.text.isdecimal()}
    for label in candidates:
        named = words.sexes_in(label.text)
        if len(named) == 1:
            sexes[label] = named.pop()
        elif label.role == "sex" and {"1", "2"} <= codes <= _SEX_CODES.keys() and label.text in codes:
            sexes[label] = _SEX_CODES[label.text]
        elif named or (label.role == "sex" and words.is_total(label.text)):
            sexes[label] = "both"
    return sexes


def _context(series: Series) -> tuple[str | None, When | None]:
    """The sex and the year that the titles or the sheet's name give."""
    titles = tuple(title for title in series.block.titles if not words.is_footer(title))
    name = series.block.view.sheet.name or ""
    named = {sex for title in titles for sex in words.sexes_in(title)}
    for text in (name, *titles):
        if words.sexes_in(text) and not words.residue(text):
            named = words.sexes_in(text)
    named = named or words.sexes_in(name)
    when = when_in(name) if is_date(name) else when_in_titles(titles) or when_in(name)
    return named.pop() if len(named) == 1 else None, when


def _year_label(series: Series) -> Label | None:
    named = [label for label in series.labels if label.role == "year"]
    others = [*series.column_labels, *(label for label in series.row_labels if label.role == "heading")]
    others = [label for label in reversed(others) if label.role not in ("code", "area")]
    return next((label for label in named + others if when_in(label.text)), None)


def listed(choices: Iterable[str]) -> str:
    names = list(dict.fromkeys(choices))
    if len(names) > _MOST_CHOICES:
        return f"{', '.join(names[: _MOST_CHOICES - 1])} ... {names[-1]} ({len(names)} in all)"
    return ", ".join(names)


def matching_years(whens: set[When], options: TableOptions, place: Place) -> When:
    """The one of several years that `options.year` names."""
    wanted = str(options.year).strip()
    matches = {when for when in whens if when.label == wanted}
    if not matches and re.fullmatch(r"\d{4}", wanted):
        year = int(wanted)
        matches = {when for when in whens if when.first == year} or {
            when for when in whens if when.first < year <= when.last
        }
    if len(matches) == 1:
        return matches.pop()
    if options.year is None:
        cause = "the table holds several years"
    else:
        cause = f"the table holds {wanted} more than once" if matches else f"the table has no year {wanted}"
    choices = listed(when.label for when in sorted(matches or whens))
    advice = f"{options.year_flag} takes one of" if options.year_flag else "keep just one of"
    raise PopbridgeError(f"{cause}; {advice} {choices}", place)


def narrow_year(
    found: list[Described], options: TableOptions, place: Place, notes: list[Note], *, exact: bool
) -> list[Described]:
    """With `exact`, a table of one year is refused if its own column or header names another."""
    whens = {one.when for one in found if one.when}
    if not whens or (len(whens) == 1 and options.year is None):
        return found
    try:
        chosen = matching_years(whens, options, place)
    except PopbridgeError:
        if len(whens) > 1 or (exact and not any(one.year_is_title for one in found)):
            raise
        notes.append(Note(f"the table is for {whens.pop().label}, not {options.year}", place))
        return found
    return [one for one in found if one.when == chosen]


def narrow_area(
    found: list[Described],
    options: TableOptions,
    place: Place,
    notes: list[Note],
    *,
    ignored: Callable[[str], bool] = lambda text: False,
    usable: Callable[[list[Described]], bool] = bool,
) -> list[Described]:
    """The series that share one area, residence, variant or whatever else tells them apart.

    Labels that are `ignored` tell nothing apart. Groups that are not `usable` are passed over.
    """
    named = _names(found, ignored)
    groups: dict[tuple[str, ...], list[Described]] = defaultdict(list)
    for one, names in zip(found, named, strict=True):
        groups[tuple(sorted(filter(None, map(words.residue, names))))].append(one)
    shown = dict(zip(found, named, strict=True))
    options_left = [group for group in groups.values() if usable(group)]
    if not options_left:
        options_left = list(groups.values())
    every = options_left
    if options.area is not None:
        options_left = [group for group in every if _is_area(group, shown, options.area)]
        has_areas = any(label.role == "area" for one in found for label in one.others)
        if not options_left and (len(every) > 1 or has_areas):
            choices = _choices(every, shown, areas_only=len(every) == 1)
            raise PopbridgeError(
                f"the table has no area '{options.area}'; --area takes one of {choices}", place
            )
        if not options_left:
            notes.append(Note(f"the table does not name the area '{options.area}'; it was read whole", place))
            return every[0]
    if len(options_left) == 1:
        return options_left[0]
    if whole := _whole(options_left, shown):
        rest = _choices([group for group in options_left if group is not whole], shown)
        notes.append(Note(f"read the total; --area would choose one of {rest}", place))
        return whole
    sheets = dict.fromkeys(one.series.block.view.sheet.name for group in options_left for one in group)
    if len(sheets) > 1:
        choices = listed(f"'{name}'" for name in sheets)
        raise PopbridgeError(f"several sheets hold such a table; --sheet takes one of {choices}", place)
    raise PopbridgeError(
        f"the table holds several areas or series; --area takes one of {_choices(options_left, shown)}", place
    )


def _names(found: list[Described], ignored: Callable[[str], bool]) -> list[list[str]]:
    """Each series' labels, titles and sheet name, without those that all the series share."""
    everything = []
    for one in found:
        block = one.series.block
        context = [YEAR.sub("", text).strip(" ,") for text in (block.view.sheet.name or "", *block.titles)]
        context = [text for text in context if not words.is_footer(text)]
        own = [label.text for label in one.others if not ignored(label.text)]
        everything.append([text for text in (*context, *own) if text])
    shared = set.intersection(*({words.residue(text) for text in names} for names in everything)) - {""}
    return [[text for text in names if words.residue(text) not in shared] for names in everything]


def _is_area(group: list[Described], shown: dict[Described, list[str]], area: str) -> bool:
    def known(text: str) -> set[str]:
        return {words.folded(text), words.residue(text).replace(" ", "")} - {""}

    one = group[0]
    texts = [*(label.text for label in one.others), *shown[one], *one.series.block.titles]
    texts += [part for text in texts for part in re.split(r" / |[,:;] | - ", text)]
    names = {name for text in [*texts, one.series.block.view.sheet.name or ""] for name in known(text)}
    return words.folded(area) in names or all(words.folded(part) in names for part in area.split(" / "))


def _whole(groups: list[list[Described]], shown: dict[Described, list[str]]) -> list[Described] | None:
    """The group that is the total of the others: it lacks their labels, and says so or shares their rows."""
    residues = [{words.residue(text) for text in shown[group[0]]} - {""} for group in groups]
    common = set.intersection(*residues)
    plain = [group for group, own in zip(groups, residues, strict=True) if own == common]
    if len(plain) != 1:
        return None
    one = plain[0][0]
    says_so = any(words.is_total(label.text) for label in one.others)
    return plain[0] if says_so or all(group[0].series.lines is one.series.lines for group in groups) else None


def _choices(
    groups: Sequence[list[Described]], shown: dict[Described, list[str]], areas_only: bool = False
) -> str:
    def name(one: Described) -> str:
        texts = [label.text for label in one.others if label.role == "area"] if areas_only else shown[one]
        telling = [text for text in texts if words.residue(text) or words.is_total(text)]
        parts = [words.residue(text) if words.sexes_in(text) else text for text in telling]
        return " / ".join([part for part in parts if not part.isdecimal()] or parts)

    return listed(f"'{name(group[0])[:200]}'" if name(group[0]) else quoted("(no name)") for group in groups)


def narrow_sex(found: list[Described], options: TableOptions, place: Place) -> list[Described]:
    stated = {one.sex for one in found if one.sex}
    if options.sex is None:
        if len(stated) > 1:
            raise PopbridgeError(
                f"the table holds several sexes; --sex takes {listed(sorted(stated))}", place
            )
        return found
    chosen = [one for one in found if one.sex == options.sex]
    if options.sex == "both":
        chosen = chosen or [one for one in found if one.sex is None]
    if stated and not chosen:
        sexes = " and ".join(sorted(stated)).replace("both", "both sexes together")
        raise PopbridgeError(f"the table is for {sexes}, not {options.sex}", place)
    return chosen or found


def only_of(found: list[Described], kept: Iterable[Described], cause: str, place: Place) -> list[Described]:
    """`kept`, or an error that gives the cause and the labels that the table has."""
    if chosen := list(kept):
        return chosen
    labels = listed(quoted(label.text) for one in found for label in one.series.column_labels)
    raise PopbridgeError(
        f"{cause}; " + (f"its columns are {labels}" if labels else "it has no header"), place
    )
