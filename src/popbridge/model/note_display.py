"""How notes are put to a reader: fields by their labels, and each thing once."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from attrs import evolve

from popbridge.errors import MENTION, Note, without_advice
from popbridge.model.quantities import NODES

# So many files are named before the rest are counted. A warning from more files is given at its largest.
_FEW = 3
_MOST_WORDINGS = 8
_CODES_THAT_NAME_THEIR_FIELD = ("not-held", "not-held-exactly")
_LABELS: dict[str, str | None] = {
    node.path: about.label if about.label.isupper() else about.label[0].lower() + about.label[1:]
    for node in NODES
    if (about := node.measure or node.caption)
} | {
    "results": None,
    "tfr": "TFR",
    "e0": "life expectancy",
    "fertility_shares": "fertility pattern",
    "migration_shares": "migration pattern",
}
_OF_ONE_SEX = re.compile(r"(.+)[._](male|female)")
_FIELD_NAME = re.compile(r"[a-z]+(?:[._][a-z]+)+")
# Details that stand for a choice made on the user's behalf, and what was chosen. None: the note's field.
_ASSUMED = {
    "default-taken": None,
    "base-year-chosen": "first year",
    "census-undated": "census day",
    "column-assumed": "life-table column",
    "default-ratio": "regions' rates",
    "encoding-guessed": "text encoding",
    "last-age-open": "open age",
    "last-two-counts": "start of the trend",
    "method-assumed": "method",
    "migrant-ages-assumed": "migrants' ages",
    "migrants-halved": "migrants' sex",
    "unit-assumed": "unit",
}


def labelled(note: Note) -> Note:
    """With its field as a reader knows it. A fault keeps the path, by which it is found in a file."""
    field = note.place.field
    if not field or note.place.line:
        return note
    label = None if note.code in _CODES_THAT_NAME_THEIR_FIELD else _label(field)
    return evolve(note, place=evolve(note.place, field=label))


def _label(field: str) -> str | None:
    if field in _LABELS:
        return _LABELS[field]
    if (sexed := _OF_ONE_SEX.fullmatch(field)) and (whole := _label(sexed[1])):
        return f"{sexed[2]} {whole}"
    return re.sub(r"[._]", " ", field) if _FIELD_NAME.fullmatch(field) else field


def for_handing_round(note: Note) -> Note:
    """For a page or a workbook, whose reader does not run popbridge, and is not told of our folders."""
    from pathlib import PureWindowsPath

    message = MENTION.sub(_bare_name, without_advice(note.message, lambda mention: False))
    file = note.place.file and PureWindowsPath(note.place.file).name
    return labelled(evolve(note, message=message, place=evolve(note.place, file=file)))


def _bare_name(mention: re.Match[str]) -> str:
    return (mention["argument"] or mention["function"]).replace("_", " ")


def assumed_in(details: Iterable[Note]) -> list[str]:
    """What these details say was chosen for the user."""
    names = (_ASSUMED[one.code] or _label(one.place.field or "") for one in details if one.code in _ASSUMED)
    return list(dict.fromkeys(filter(None, names)))


def said_once(notes: Iterable[Note], rest: str = "") -> Iterator[str]:
    """A line for each thing that is said. `rest` tells where to find those that are only counted."""
    kinds: dict[object, list[Note]] = {}
    for note in map(labelled, dict.fromkeys(notes)):
        # Only a note that states its sizes is known to differ from its like in nothing else.
        kind = (note.code, note.cause, len(note.sizes)) if note.sizes else note.message
        kinds.setdefault((kind, note.place.field), []).append(note)
    is_batch = len(_files_of(note for alike in kinds.values() for note in alike)) > _FEW
    wordings: Counter[tuple[str, str | None]] = Counter()
    unsaid: list[Note] = []
    for alike in kinds.values():
        files, topic = _files_of(alike), (alike[0].code, alike[0].place.field)
        wordings[topic] += 1
        # Notes that were read from files have no sizes, and thousands of districts may each have one.
        if alike[0].code and wordings[topic] > _MOST_WORDINGS and is_batch:
            unsaid += alike
        elif len(files) > 1 and len({note.message for note in alike}) == 1:
            place = evolve(alike[0].place, file=_counted(files, "files"), member=None, line=None)
            yield str(evolve(alike[0], place=place))
        elif len(files) > _FEW:
            yield from _largest(alike, rest)
        else:
            yield from map(str, alike)
    if unsaid:
        yield f"{len(unsaid):,} more of those kinds, in {_counted(_files_of(unsaid), 'files')}{rest}"


def _largest(alike: Sequence[Note], rest: str) -> list[str]:
    """The largest note by each size, and a count of the other files."""
    columns = zip(*(map(abs, note.sizes) for note in alike), strict=True)
    shown = dict.fromkeys(alike[sizes.index(max(sizes))] for sizes in columns)
    lines = list(map(str, shown))
    if files := _files_of(note for note in alike if note not in shown):
        lines[-1] += (
            f" (likewise in {_counted(files, 'more file' if len(files) == 1 else 'more files')}{rest})"
        )
    return lines


def _files_of(notes: Iterable[Note]) -> list[str]:
    return list(dict.fromkeys(note.place.file for note in notes if note.place.file))


def _counted(files: Sequence[str], noun: str) -> str:
    return f"{len(files):,} {noun} [{', '.join(files[:_FEW])}{', ...' if len(files) > _FEW else ''}]"
