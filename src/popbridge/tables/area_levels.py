"""Which of a table's columns of areas lies within which, and each series' areas from the widest down."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from attrs import frozen

from popbridge.io.csv_text import unprotect
from popbridge.tables.series import Label
from popbridge.tables.vocabulary import words

_LEVEL = re.compile(r"adm(?:in)?(\d)")


@frozen
class Area:
    """`name` is the code where a table has only codes. `level` is the heading of its column, if any."""

    name: str
    code: str | None = None
    level: str = ""


def levels_of(named: Iterable[Sequence[Label]]) -> dict[str, int]:
    """The depth of each column: its ADM number, or else its rank by how finely it parts the areas."""
    named = list(named)
    rows = [{label.name: label.text for label in labels} for labels in named]
    columns = {label.name: label.role for labels in named for label in labels}
    stated = {name: int(level[1]) for name in columns if (level := _LEVEL.match(words.folded(name)))}
    if stated:
        return {name: stated.get(name, 0) for name in columns}
    widest = max(named, key=len, default=())
    order = list(dict.fromkeys([*(label.name for label in widest), *sorted(columns)]))

    def count(*names: str) -> int:
        return len({tuple(map(row.get, names)) for row in rows})

    names = sorted((name for name in order if columns[name] != "code"), key=count)
    levels = {name: depth for depth, name in enumerate(names)}
    for code in (name for name in order if columns[name] == "code"):
        # A code belongs to the narrowest name that it settles.
        settled = [name for name in names if count(code, name) == count(code)]
        fits = [name for name in settled if count(*names[: levels[name] + 1]) == count(code)]
        levels[code] = levels[(fits or settled or names)[0 if fits else -1]] if names else count(code)
        if "parent" in words.words(code):
            levels[code] = -1
    return levels


def path_of(labels: Sequence[Label], levels: dict[str, int]) -> tuple[Area, ...]:
    by_depth = defaultdict(list)
    for index, label in enumerate(labels):
        # Headings between the rows have no column, and nest in their order.
        by_depth[levels[label.name], 0 if label.name else index].append(label)
    areas = []
    for _, some in sorted(by_depth.items()):
        name = next((label for label in some if label.role != "code"), some[0])
        code = next((label.text for label in some if label.role == "code"), name.code or None)
        areas.append(
            Area(unprotect(name.text), None if code == name.text and name.role != "code" else code, name.name)
        )
    return tuple(areas)
