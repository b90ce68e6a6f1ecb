"""What a table seems to be, for the message when it is not what was asked for."""

import re
from collections.abc import Iterable, Sequence

from popbridge.io.grid import Sheet, cell_text
from popbridge.io.limits import MAX_HEADER_ROWS
from popbridge.io.numbers import quoted
from popbridge.model.phrases import comma_list
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.years import is_date

_KINDS = (
    (
        "mortality or a life table",
        r"\b(?:n?[mql]x|life tables?|death rates?|mortalit\w*|mortalidade?|sterbe\w*)\b",
    ),
    ("fertility", r"\b(?:asfr|tfr|fertility|fecondite|fecundidade?|geburtenziffer)\b"),
    ("migration", r"\b\w*(?:migra|wanderung)\w*\b"),
    ("births or deaths", r"\b(?:births|deaths|naissances|deces|nacimientos|defunciones|obitos)\b"),
)
_MOST_HEADINGS = 12


def subject_of(labels: Iterable[str]) -> str | None:
    """What the labels are about, if they speak of just one thing other than people."""
    text = " ".join(word for label in labels for word in words.words(label))
    kinds = [kind for kind, pattern in _KINDS if re.search(pattern, text)]
    return kinds[0] if len(kinds) == 1 else None


def likely_kind(labels: Iterable[str]) -> str:
    """A clause to end a message with, or nothing."""
    return f"; it seems to be about {subject}" if (subject := subject_of(labels)) else ""


def without_ages(sheets: Sequence[Sheet]) -> str:
    """What was found in place of numbers by age, and what would settle it."""
    tops = [
        [texts for row in sheet.rows[:MAX_HEADER_ROWS] if (texts := [*filter(None, map(cell_text, row))])]
        for sheet in sheets
    ]
    rows = [row for top in tops for row in top]
    header = [" ".join(text.split()) for text in max(rows, key=len, default=[])]
    roles = set(map(words.role, header))
    found = [f"the sheets are {comma_list(quoted(sheet.name) for sheet in sheets)}"] if sheets[0].name else []
    if header:
        more = f" ... ({len(header)} in all)" if len(header) > _MOST_HEADINGS else ""
        found.append(f"the first full row is {', '.join(map(quoted, header[:_MOST_HEADINGS]))}{more}")
    if "age" in roles:
        advice = (
            "a column is named for age, but holds no numbers by ages such as 0-4, 5-9 ... 80+ or 0, 1, 2 ..."
        )
    elif len(header) == 1:
        advice = "each line is one cell, so part the columns with commas, semicolons or tabs"
    else:
        advice = "it looks like totals by year; " if "year" in roles or sum(map(is_date, header)) > 2 else ""
        advice += (
            "a table needs a column or a row of ages such as 0-4, 5-9 ... 80+, or of first ages under the "
            "name 'age'"
        )
    kind = likely_kind(text for row in rows[:10] for text in row[:_MOST_HEADINGS])
    return "; ".join(["found no numbers by age", *found]) + f"{kind}; {advice}"
