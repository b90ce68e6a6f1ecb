"""Narrows a file's series to the one year, sex and area that the user means."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.io.grid import TableOptions
from popbridge.io.numbers import quoted
from popbridge.model.phrases import comma_list
from popbridge.tables.diagnosis import likely_kind
from popbridge.tables.series import Label
from popbridge.tables.sex_and_year import Described
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.area_names import is_area
from popbridge.tables.vocabulary.years import YEAR, When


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
    choices = comma_list(when.label for when in sorted(matches or whens))
    advice = f"{options.named('year')} takes one of {choices}"
    if options.is_shared("year") and options.year is not None:
        advice += ", and FILE#year= chooses for this table alone"
    raise PopbridgeError(f"{cause}; {advice}", place)


def narrow_year(
    found: list[Described], options: TableOptions, place: Place, notes: list[Note], *, exact: bool
) -> list[Described]:
    """Unless `exact`, a table of one year serves for another, as a survey does. `#year=` is always exact."""
    whens = {one.when for one in found if one.when}
    if not whens and options.year is not None and "year" in options.selected:
        message = f"the table names no year, so all of it stands for {options.year}"
        notes.append(warning("table-without-years", message, place))
    if not whens or (len(whens) == 1 and options.year is None):
        return found
    in_area = [one for one in found if options.area is not None and names_area(one, options.area)]
    own = {one.when for one in in_area if one.when}
    if len(own) == 1 and options.year is None:
        return [one for one in found if one.when in own]
    try:
        chosen = matching_years(own or whens, options, place)
    except PopbridgeError as error:
        if own and own != whens:
            raise PopbridgeError(f"for '{options.area}', {error.faults[0].message}", place) from error
        if len(whens) > 1 or exact or "year" in options.selected:
            raise
        message = f"the table is for {whens.pop().label}, and stands for {options.year}"
        notes.append(warning("table-of-another-year", message, place))
        return found
    return [one for one in found if one.when == chosen]


def narrow_column(found: list[Described], options: TableOptions, place: Place) -> list[Described]:
    """The series that `options.column` names, by a whole label or by what it says beside sex and year."""
    if options.column is None:
        return found
    wanted = words.folded(options.column)

    def beside_sex(text: str) -> str:
        return "".join(word for word in words.words(YEAR.sub("", text)) if not words.sexes_in(word))

    for spelling in (str.strip, words.folded, beside_sex, lambda text: words.folded(words.residue(text))):
        name = options.column if spelling is str.strip else wanted
        if name and (kept := [one for one in found if name in map(spelling, one.texts)]):
            return kept
    return only_of(found, (), f"#column= asks for '{options.column}', which the table lacks", place)


def narrow_area(
    found: list[Described],
    options: TableOptions,
    place: Place,
    notes: list[Note],
    *,
    usable: Callable[[list[Described]], bool] = bool,
) -> list[Described]:
    """The series that share one area, residence, variant or whatever else tells them apart.

    Groups that are not `usable` are passed over.
    """
    named = _names(found)
    groups: dict[tuple[str, ...], list[Described]] = defaultdict(list)
    for one, names in zip(found, named, strict=True):
        groups[tuple(sorted(filter(None, map(words.residue, names))))].append(one)
    shown = dict(zip(found, named, strict=True))
    options_left = [group for group in groups.values() if usable(group)]
    if not options_left:
        options_left = list(groups.values())
    every = options_left
    if options.area is not None:
        options_left = [group for group in every if names_area(group[0], options.area)]
        name = words.folded(options.area)
        exact = [group for group in options_left if name in map(words.folded, shown[group[0]])]
        options_left = exact or options_left
        has_areas = any(map(_may_be_area, {label for one in found for label in one.others}))
        if not options_left and (len(every) > 1 or has_areas):
            choices = _choices(every, shown, areas_only=len(every) == 1)
            raise PopbridgeError(
                f"the table has no area '{options.area}'; {options.named('area')} takes one of {choices}",
                place,
            )
        if not options_left:
            notes.append(
                warning(
                    "table-without-areas",
                    f"the table names no areas, so all of it stands for '{options.area}'",
                    place,
                )
            )
            return every[0]
    if len(options_left) == 1:
        if options.area is None and any(map(words.residue, shown[options_left[0][0]])) and len(groups) > 1:
            notes.append(
                warning("series-chosen", f"read {_choices(options_left, shown)}, and no other series", place)
            )
        return options_left[0]
    if whole := _whole(options_left, shown):
        rest = _choices([group for group in options_left if group is not whole], shown)
        notes.append(warning("total-chosen", f"read the total; `area=` would choose one of {rest}", place))
        return whole
    sheets = dict.fromkeys(one.series.block.view.sheet.name for group in options_left for one in group)
    if len(sheets) > 1:
        choices = comma_list(f"'{name}'" for name in sheets)
        raise PopbridgeError(f"several sheets hold such a table; `sheet=` takes one of {choices}", place)
    raise PopbridgeError(
        f"the table holds several areas or series; {options.named('area')} takes one of "
        f"{_choices(options_left, shown)}",
        place,
    )


def _names(found: list[Described]) -> list[list[str]]:
    """Each series' labels, titles and sheet name, without those that all the series share."""
    everything = []
    for one in found:
        block = one.series.block
        context = [YEAR.sub("", text).strip(" ,") for text in (block.view.sheet.name or "", *block.titles)]
        context = [text for text in context if not words.is_footer(text)]
        own = [label.text for label in one.others]
        everything.append([text for text in (*context, *own) if text])
    shared = set.intersection(*({words.residue(text) for text in names} for names in everything)) - {""}
    return [[text for text in names if words.residue(text) not in shared] for names in everything]


def _may_be_area(label: Label) -> bool:
    if label.role is None:
        return words.may_name_an_area(label.name) and bool(words.residue(label.text))
    return label.is_area


def names_area(one: Described, area: str) -> bool:
    block = one.series.block
    own = (label.text for label in one.others if not words.is_bookkeeping(label.name))
    return is_area([*own, *block.titles, block.view.sheet.name or ""], area)


def _whole(groups: list[list[Described]], shown: dict[Described, list[str]]) -> list[Described] | None:
    """The group that is the total of the others: it lacks their labels, and says so or shares their rows."""
    residues = [{words.residue(text) for text in shown[group[0]]} - {""} for group in groups]
    common = set.intersection(*residues)
    plain = [group for group, own in zip(groups, residues, strict=True) if own == common]
    if len(plain) != 1:
        return None
    one = plain[0][0]
    parts = set.union(*residues) - common
    says_so = parts <= words.RESIDENCES or any(words.is_total(label.text) for label in one.others)
    return plain[0] if says_so or all(group[0].series.lines is one.series.lines for group in groups) else None


def _choices(
    groups: Sequence[list[Described]], shown: dict[Described, list[str]], areas_only: bool = False
) -> str:
    def name(one: Described) -> str:
        texts = [label.text for label in one.others if _may_be_area(label)] if areas_only else shown[one]
        telling = [text for text in texts if words.residue(text) or words.is_total(text)]
        parts = [words.residue(text) if words.sexes_in(text) else text for text in telling]
        return " / ".join([part for part in parts if not part.isdecimal()] or parts)

    return comma_list(
        f"'{name(group[0])[:200]}'" if name(group[0]) else quoted("(no name)") for group in groups
    )


def narrow_sex(found: list[Described], options: TableOptions, place: Place) -> list[Described]:
    stated = {one.sex for one in found if one.sex}
    if options.sex is None:
        if len(stated) > 1:
            raise PopbridgeError(
                f"the table holds several sexes; `sex=` takes {comma_list(sorted(stated))}", place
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
    labels = comma_list(quoted(label.text) for one in found for label in one.series.column_labels)
    columns = f"its columns are {labels}" if labels else "it has no header"
    kind = likely_kind({text for one in found[:100] for text in (*one.texts, *one.series.block.titles)})
    raise PopbridgeError(f"{cause}; {columns}{kind}", place)
