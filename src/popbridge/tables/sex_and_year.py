"""Reads a file's series, and works out the sex and the year of each."""

import re
from collections.abc import Iterable

from attrs import evolve, frozen

from popbridge.errors import Note, PopbridgeError, warning
from popbridge.io.grid import TableOptions, cell_text
from popbridge.io.limits import MAX_HEADER_ROWS
from popbridge.model.phrases import comma_list
from popbridge.tables.blocks import blocks_of
from popbridge.tables.diagnosis import without_ages
from popbridge.tables.series import Label, LabelledSeries, series_of
from popbridge.tables.source import Opened
from popbridge.tables.views import views_of
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.years import YEAR, When, is_date, when_in, when_in_titles

_SEX_CODES = {"1": "male", "2": "female", "0": "both"}
_REACHED = re.compile(
    r"\b(?:age atteint|age reached|reached (?:in|during)|age attained (?:in|during)|^reach$|edad alcanzada|"
    r"idade atingida|erreichte[sn]? alter|geburtsjahrmethode|difference de millesime|"
    r"age (?:at (?:the )?end of (?:the )?year|(?:au|on|at) 31 dec\w*))"
)
_COMPLETED = re.compile(
    r"\b(?:last birthday|completed (?:years|age)|^complet$|revolue?s?\b|cumplid[ao]s?\b|"
    r"anos completos|vollendet)"
)
_AT_START = re.compile(r"\bage (?:au|on|at) 1 (?:er |st )?jan")


@frozen(eq=False)
class Described:
    """A series with its sex (None if unstated), its year, and the labels that say anything more."""

    series: LabelledSeries
    sex: str | None
    when: When | None
    year_is_title: bool
    others: tuple[Label, ...]
    remarks: list[str]
    """The text of the file's sheets that hold no table."""

    @property
    def texts(self) -> list[str]:
        return [label.text for label in self.series.labels]


def read_series(table: Opened, notes: list[Note]) -> list[Described]:
    place = table.place
    found: list[Described] = []
    faults: list[Note] = []
    remarks: list[str] = []
    for sheet in table.sheets:
        try:
            series = [
                one for view in views_of(sheet) for block in blocks_of(view) for one in series_of(block)
            ]
        except PopbridgeError as error:
            faults += error.faults
            continue
        found += _described(series, remarks, notes)
        if not series:
            top = sheet.rows[:MAX_HEADER_ROWS]
            remarks += filter(None, (" ".join(map(cell_text, row)).strip() for row in top))
    if faults:
        names = comma_list(f"'{one.series.block.view.sheet.name}'" for one in found)
        advice = (
            [Note(f"choose one sheet with `sheet=`; tables by age are on {names}", place)] if found else []
        )
        raise PopbridgeError(faults + advice)
    if not found:
        raise PopbridgeError(without_ages(table.sheets), place)
    return found


def age_basis(one: Described, options: TableOptions) -> str:
    """Whether the ages of a year's events are "completed", "reached" in the year, or those at its "start"."""
    return stated_age_basis(one, options) or "completed"


def stated_age_basis(one: Described, options: TableOptions) -> str | None:
    block = one.series.block
    for label in () if options.ages else (*one.texts, *block.age_headings, *block.titles):
        text = " ".join(words.words(label))
        if _REACHED.search(text):
            return "reached"
        if _AT_START.search(text):
            return "start"
        if _COMPLETED.search(text):
            return "completed"
    return options.ages


def _described(series: list[LabelledSeries], remarks: list[str], notes: list[Note]) -> Iterable[Described]:
    labels = {label for one in series for label in one.labels}
    sexes = _sexes_of(labels)
    if any(label.text == "1" and label in sexes for label in labels):
        notes.append(
            warning("sex-codes", "sex 1 was read as male and 2 as female", series[0].block.view.sheet.place)
        )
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
            evolve(label, text=_without_year(label.text)) if label is dated else label
            for label in one.labels
            if not (label is dated and (label.role == "year" or is_date(label.text)))
            and not (stated and label.role == "sex")
            and not (label in sexes and words.sex_initial(label.text))
        )
        yield Described(
            one, sex, when_in(dated.text) if dated else title_when, dated is None, others, remarks
        )


def _without_year(label: str) -> str:
    """`2019 (p)` and `2019 [YR2019]` say nothing more than the year."""
    rest = YEAR.sub("", label).strip(" -_,")
    return "" if words.is_value(label) or rest == "[YR]" else rest


def _sexes_of(labels: set[Label]) -> dict[Label, str]:
    candidates = [label for label in labels if label.role in (None, "sex", "heading")]
    if any(label.role == "sex" for label in candidates):
        lettered = [label for label in candidates if label.role == "sex"]
    else:
        lettered = candidates
    initials = {label: initial for label in lettered if (initial := words.sex_initial(label.text))}
    meanings = words.sex_of_initials(set(initials.values()))
    sexes = {label: meanings[initial] for label, initial in initials.items() if initial in meanings}
    codes = {label.text for label in candidates if label.role == "sex"}
    for label in candidates:
        named = words.sexes_in(label.text)
        if len(named) == 1:
            sexes[label] = named.pop()
        elif label.role == "sex" and {"1", "2"} <= codes <= _SEX_CODES.keys() and label.text in codes:
            sexes[label] = _SEX_CODES[label.text]
        elif named or (label.role == "sex" and words.is_total(label.text)):
            sexes[label] = "both"
    return sexes


def _context(series: LabelledSeries) -> tuple[str | None, When | None]:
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


def _year_label(series: LabelledSeries) -> Label | None:
    named = [label for label in series.labels if label.role == "year"]
    others = [*series.column_labels, *(label for label in series.row_labels if label.role == "heading")]
    others = [label for label in reversed(others) if label.role not in ("code", "area")]
    return next((label for label in named + others if when_in(label.text)), None)
