"""Narrows a file's series to the one year, sex and area that the user means."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from popbridge.errors import Note, Place, PopbridgeError, argument_named
from popbridge.io.grid import TableOptions
from popbridge.io.numbers import quoted
from popbridge.tables import words
from popbridge.tables.sex_and_year import Described
from popbridge.tables.years import YEAR, When

_MOST_CHOICES = 30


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
    advice = f"{argument_named(options.year_flag)} takes one of" if options.year_flag else "keep just one of"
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
        options_left = [group for group in every if _is_area(group, shown, options.area)]
        has_areas = any(label.role == "area" for one in found for label in one.others)
        if not options_left and (len(every) > 1 or has_areas):
            choices = _choices(every, shown, areas_only=len(every) == 1)
            raise PopbridgeError(
                f"the table has no area '{options.area}'; `area=` takes one of {choices}", place
            )
        if not options_left:
            notes.append(Note(f"the table does not name the area '{options.area}'; it was read whole", place))
            return every[0]
    if len(options_left) == 1:
        if options.area is None and any(map(words.residue, shown[options_left[0][0]])) and len(groups) > 1:
            notes.append(Note(f"read {_choices(options_left, shown)}, and no other series", place))
        return options_left[0]
    if whole := _whole(options_left, shown):
        rest = _choices([group for group in options_left if group is not whole], shown)
        notes.append(Note(f"read the total; `area=` would choose one of {rest}", place))
        return whole
    sheets = dict.fromkeys(one.series.block.view.sheet.name for group in options_left for one in group)
    if len(sheets) > 1:
        choices = listed(f"'{name}'" for name in sheets)
        raise PopbridgeError(f"several sheets hold such a table; `sheet=` takes one of {choices}", place)
    raise PopbridgeError(
        f"the table holds several areas or series; `area=` takes one of {_choices(options_left, shown)}",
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
    parts = set.union(*residues) - common
    says_so = parts <= words.RESIDENCES or any(words.is_total(label.text) for label in one.others)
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
                f"the table holds several sexes; `sex=` takes {listed(sorted(stated))}", place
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
