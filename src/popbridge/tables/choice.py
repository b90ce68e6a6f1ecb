"""Narrows a file's series to the year, the sex and the kind of figure that the user means."""

import re
from collections.abc import Iterable

from popbridge.errors import Place, PopbridgeError, warning
from popbridge.io.grid import TableOptions
from popbridge.io.numbers import quoted
from popbridge.model.phrases import comma_list
from popbridge.tables.diagnosis import likely_kind
from popbridge.tables.observations import Dimension
from popbridge.tables.reading import Table, UndecidedError
from popbridge.tables.series import Label, Series
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.area_names import is_area
from popbridge.tables.vocabulary.headings import is_bookkeeping
from popbridge.tables.vocabulary.years import YEAR, When


def matching_years(whens: set[When], options: TableOptions, place: Place, lead: str = "") -> When:
    """The one of several years that `options.year` names. `lead` starts the refusal."""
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
    choices = sorted(matches or whens)
    advice = f"{options.named('year')} takes one of {comma_list(when.label for when in choices)}"
    if options.is_shared("year") and options.year is not None:
        advice += ', and "FILE#year=YEAR" chooses the year for this table only'
    code = "choice-needed" if matches or options.year is None else "choice-not-found"
    raise UndecidedError.asking(f"{lead}{cause}; {advice}", place, code=code, year=choices[-1].label)


def narrow_year(found: list[Series], table: Table, *, exact: bool) -> list[Series]:
    """Unless `exact`, a table of one year serves for another, as a survey does. `#year=` is always exact."""
    options, place = table.options, table.place
    whens = {one.when for one in found if one.when}
    if not whens and options.year is not None and "year" in options.selected:
        message = (
            f"the table names no year, so the whole table was used for {options.year}; check that the table "
            "is for this year"
        )
        table.notes.append(warning("table-without-years", message, place))
    if not whens or (len(whens) == 1 and options.year is None):
        return found
    own = (
        {one.when for one in in_area(found, options.area) if one.when} if options.area is not None else set()
    )
    if len(own) == 1 and options.year is None:
        return [one for one in found if one.when in own]
    try:
        chosen = matching_years(
            own or whens, options, place, f"for '{options.area}', " * bool(own and own != whens)
        )
    except UndecidedError:
        if len(whens) > 1 or exact or "year" in options.selected:
            raise
        message = (
            f"the table is for {whens.pop().label}, but its numbers were used unchanged for {options.year}; "
            f"use a table for {options.year} if you have one"
        )
        table.notes.append(warning("table-of-another-year", message, place))
        return found
    return [one for one in found if one.when == chosen]


def in_area(found: list[Series], area: str) -> list[Series]:
    """Those whose labels name the area; or if none do, those whose titles or sheet's name do."""

    def own(one: Series) -> list[str]:
        labels = (
            label
            for label in one.labels
            if label.role not in ("year", "sex") and not is_bookkeeping(label.name)
        )
        return [text for label in labels for text in (label.text, label.code) if text]

    return [one for one in found if is_area(own(one), area)] or [
        one for one in found if is_area([*own(one), *one.part.titles, one.part.observations.sheet_name], area)
    ]


def dimension_name(dimension: Dimension) -> str:
    """What `where=` and `sum=` call it: its heading, or else its column's letter or its row's number."""
    return dimension.name or dimension.line


def dimensions_named(name: str, found: list[Series], selector: str, table: Table) -> set[Dimension]:
    every = list(dict.fromkeys(label.dimension for one in found for label in one.labels))
    wanted = words.folded(re.sub(r"(?i)^(?:column|row) (?=\w{1,4}$)", "", name.strip()))
    for names in (
        lambda one: {words.folded(one.name), words.folded(one.name.partition(":")[0])},
        lambda one: {one.line.casefold(), *(one.gives - {"other"})},
    ):
        if wanted and (named := {one for one in every if wanted in names(one)}):
            return named
    known = comma_list(quoted(dimension_name(one)) for one in every if dimension_name(one))
    has = f"it has {known}" if known else "it has only ages"
    raise PopbridgeError(
        f"#{selector}= names {quoted(name)}, but the table has no such column or dimension; {has}",
        table.place,
        code="choice-not-found",
    )


def narrow_where(found: list[Series], table: Table) -> list[Series]:
    """Each of `options.where` is `dimension:label`, or a label of any dimension."""
    for choice in table.options.where:
        name, colon, wanted = choice.partition(":")
        dimensions = dimensions_named(name, table.series, "where", table) if colon else None
        wanted = (wanted if colon else name).strip()
        labels = list(
            dict.fromkeys(
                label
                for one in found
                for label in one.labels
                if dimensions is None or label.dimension in dimensions
            )
        )
        matches = _matching(labels, wanted)
        if not matches:
            choices = comma_list(quoted(label.text) for label in labels)
            raise PopbridgeError(
                f"#where={choice} matches no label; the labels are {choices}",
                table.place,
                code="choice-not-found",
            )
        found = [one for one in found if not matches.isdisjoint(one.labels)]
    return found


def _matching(labels: list[Label], wanted: str) -> set[Label]:
    """By the closest kind of match that any has."""
    return (
        {label for label in labels if wanted in (label.text, label.code)}
        or {
            label
            for label in labels
            if words.folded(wanted) in filter(None, map(words.folded, (label.text, label.code)))
        }
        or {label for label in labels if is_area([label.text], wanted)}
    )


def narrow_column(found: list[Series], table: Table) -> list[Series]:
    """The series that `options.column` names, by a whole label or by what it says beside sex and year."""
    if (column := table.options.column) is None:
        return found
    wanted = words.folded(column)

    def beside_sex(text: str) -> str:
        return "".join(words.without(words.words(YEAR.sub("", text)), "male", "female", "other_sex"))

    for spelling in (str.strip, words.folded, beside_sex, lambda text: words.folded(words.residue(text))):
        name = column if spelling is str.strip else wanted
        if name and (kept := [one for one in found if name in map(spelling, one.texts)]):
            return kept
    return only_of(
        found,
        (),
        f"#column= asks for '{column}', but the table has no such column",
        table.place,
        code="column-not-found",
    )


def narrow_sex(found: list[Series], table: Table) -> list[Series]:
    stated, sex = {one.sex for one in found if one.sex}, table.options.sex
    if sex is None:
        if len(stated) > 1:
            choices = sorted(stated & {"male", "female", "both"})
            message = f"the table holds several sexes; `sex=` takes {comma_list(choices)}"
            raise UndecidedError.asking(message, table.place, sex=choices[-1] if choices else None)
        return found
    chosen = [one for one in found if one.sex == sex]
    if sex == "both":
        chosen = chosen or [one for one in found if one.sex is None]
    if stated and not chosen:
        sexes = " and ".join(sorted(stated)).replace("both", "both sexes together")
        raise PopbridgeError(f"the table is for {sexes}, not {sex}", table.place, code="choice-not-found")
    return chosen or found


def only_of(
    found: list[Series], kept: Iterable[Series], cause: str, place: Place, advice: str = "", *, code: str
) -> list[Series]:
    """`kept`, or an error that gives the cause and the labels that the table has."""
    if chosen := list(kept):
        return chosen
    labels = comma_list(quoted(label.text) for one in found for label in one.column_labels)
    columns = (
        f"; its columns are {labels}"
        if labels
        else "; it has no header" * bool(found and found[0].part.observations.sheet)
    )
    kind = likely_kind({text for one in found[:100] for text in (*one.texts, *one.part.titles)})
    raise PopbridgeError(f"{cause}{columns}{kind}{advice and '; '}{advice}", place, code=code)
