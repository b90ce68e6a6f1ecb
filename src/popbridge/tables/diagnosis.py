"""What a table seems to be, for the message when it is not what was asked for."""

from collections.abc import Iterable
from itertools import groupby

from popbridge.io.grid import Sheet, cell_text
from popbridge.io.limits import MAX_HEADER_ROWS
from popbridge.io.numbers import quoted
from popbridge.model.phrases import comma_list
from popbridge.tables.layout import Cells
from popbridge.tables.selectors import with_selectors
from popbridge.tables.source import Opened
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.headings import role
from popbridge.tables.vocabulary.marks import is_value
from popbridge.tables.vocabulary.years import is_date

# The keys of the vocabulary that show each subject, and its name in a message.
SUBJECTS = {
    "mortality": (("mortality",), "mortality or a life table"),
    "fertility": (("fertility",), "fertility"),
    "migrants": (("migration", "arrivals", "departures"), "migration"),
    "events": (("births", "deaths"), "births or deaths"),
}
_MOST_HEADINGS = 12
_FEWEST_GROUPS, _MOST_GROUPS, _MOST_AGES = 14, 27, 131


def subject_of(labels: Iterable[str]) -> str | None:
    """What the labels are about, if they speak of just one thing other than people."""
    texts = [label for label in labels if not words.says(label, "birthplace")]
    found = [
        subject for subject, (keys, _) in SUBJECTS.items() if any(words.says(text, *keys) for text in texts)
    ]
    return found[0] if len(found) == 1 else None


def likely_kind(labels: Iterable[str]) -> str:
    """A clause to end a message with, or nothing."""
    return f"; it seems to be about {SUBJECTS[subject][1]}" if (subject := subject_of(labels)) else ""


def without_ages(opened: Opened) -> str:
    """What was found in place of numbers by age, and what would settle it."""
    sheets = opened.with_named_columns
    tops = [
        [texts for row in sheet.rows[:MAX_HEADER_ROWS] if (texts := [*filter(None, map(cell_text, row))])]
        for sheet in sheets
    ]
    rows = [row for top in tops for row in top]
    header = [" ".join(text.split()) for text in max(rows, key=len, default=[])]
    roles = set(map(role, header))
    found = [f"the sheets are {comma_list(quoted(sheet.name) for sheet in sheets)}"] if sheets[0].name else []
    if header:
        more = f" ... ({len(header)} in all)" if len(header) > _MOST_HEADINGS else ""
        found.append(f"the first full row is {', '.join(map(quoted, header[:_MOST_HEADINGS]))}{more}")
    if "age" in roles:
        advice = (
            "a column is headed as age, but there are no numbers for ages such as 0-4, 5-9 ... 80+ or 0, "
            "1, 2 ..."
        )
    elif len(header) == 1:
        advice = "each line has only one cell, so separate the columns with commas, semicolons or tabs"
    else:
        advice = "it looks like totals by year; " if "year" in roles or sum(map(is_date, header)) > 2 else ""
        advice += (
            "a table needs a column or a row of ages such as 0-4, 5-9 ... 80+, or a column headed 'age' "
            "with the first age of each group"
        )
    if opened.cube:
        advice += '; or say what the ages are, as in "FILE#age-groups=0-4..80+"'
    elif len(header) > 1 and (selectors := _likely_ages(sheets[0])):
        advice += f"; if its rows are ages, say which ages they are, as in {with_selectors(selectors)}"
    kind = likely_kind(text for row in rows[:10] for text in row[:_MOST_HEADINGS])
    return "; ".join(["found no numbers by age", *found]) + f"{kind}; {advice}"


def likely_groups(count: int) -> str:
    """The usual ages of so many rows, as `#age-groups=` takes them."""
    return f"0-4..{5 * (count - 1)}+" if count <= _MOST_GROUPS else f"0..{count - 1}+"


def _likely_ages(sheet: Sheet) -> str:
    """Selectors for the first labels of the longest run of rows with numbers, if they could be ages."""
    is_data = [any(is_value(cell) and not is_date(cell_text(cell)) for cell in row) for row in sheet.rows]
    runs = (
        list(run) for has_numbers, run in groupby(range(len(is_data)), is_data.__getitem__) if has_numbers
    )
    rows = max(runs, key=len, default=[])
    column = next((at for at, cell in enumerate(sheet.rows[rows[0]]) if cell != ""), 0) if rows else 0
    count = len({sheet.text(row, column) for row in rows} - {""})
    if not _FEWEST_GROUPS <= count <= _MOST_AGES:
        return ""
    return f"age-cells={Cells(rows[0], column, rows[-1], column)},age-groups={likely_groups(count)}"
