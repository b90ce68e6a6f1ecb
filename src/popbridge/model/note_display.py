"""How notes are put to a reader: fields by their labels, and each thing once."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence

from attrs import evolve

from popbridge.errors import MENTION, Note, without_advice
from popbridge.model.quantities import NODES

# So many files are named before the rest are counted. A warning from more files is given at its largest.
_FEW = 3
_MOST_WORDINGS = 8
_FAR_LARGER = 1.5
_NUMBER = re.compile(r"[-+]?\d+(?:,\d{3})*(?:\.\d+)?")
_PERCENT = re.compile(rf"({_NUMBER.pattern}) ?%")
_YEAR_OR_AGE = re.compile(r"\bage[ds]? \d+(?:-\d+|\+)?|(?<![\d,.])(?:1[7-9]|2[0-4])\d\d(?:-\d{4})?\b")
_DIRECTION = re.compile(r"\b(?:more|fewer|(?:fe)?males?)\b")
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
    for kind in _grouped(map(labelled, dict.fromkeys(notes)), _kind):
        wordings, others = list(_grouped(kind, _wording)), []
        is_batch = len(_files_of(kind)) > _FEW
        if is_batch and len(wordings) > _MOST_WORDINGS + 1:
            wordings.sort(
                key=lambda alike: max((_first_percent(one), _sizes(one)) for one in alike), reverse=True
            )
            others = [note for alike in wordings[_MOST_WORDINGS:] for note in alike]
            del wordings[_MOST_WORDINGS:]
        for alike in wordings:
            yield from _lines(alike, is_batch, rest)
        if others:
            yield f"{len(others):,} more of that kind, in {_counted(_files_of(others), 'files')}{rest}"


def _grouped(notes: Iterable[Note], key: Callable[[Note], str]) -> Iterable[list[Note]]:
    groups: dict[str, list[Note]] = {}
    for note in notes:
        groups.setdefault(key(note), []).append(note)
    return groups.values()


def _kind(note: Note) -> str:
    """A note that was saved in a file may have no code, and is then known by its words."""
    return _NUMBER.sub("#", f"{note.code or note.message} {note.place.field}")


def _wording(note: Note) -> str:
    """Notes that differ in this state different facts; the others differ only in how much, when and who."""
    return _DIRECTION.sub("", _NUMBER.sub("", _YEAR_OR_AGE.sub("", note.message)))


def _sizes(note: Note) -> list[float]:
    figures = _NUMBER.findall(_YEAR_OR_AGE.sub("", note.message))
    return [abs(float(figure.replace(",", ""))) for figure in figures]


def _largest(alike: Sequence[Note]) -> list[Note]:
    """The largest in percent, and any that is far larger by another figure, such as in people."""
    sizes = {note: _sizes(note) for note in alike}
    chosen = [max(alike, key=lambda note: (_first_percent(note), sizes[note]))]
    for index in range(min(map(len, sizes.values()))):
        most = max(alike, key=lambda note: sizes[note][index])
        if sizes[most][index] > _FAR_LARGER * max(sizes[note][index] for note in chosen):
            chosen.append(most)
    return chosen


def _first_percent(note: Note) -> float:
    found = _PERCENT.search(note.message)
    return abs(float(found[1].replace(",", ""))) if found else 0


def _lines(alike: list[Note], is_batch: bool, rest: str) -> Iterator[str]:
    by_message = list(_grouped(alike, lambda note: note.message))
    if is_batch and len(by_message) > 1:
        largest = _largest(alike)
        if others := [note for note in alike if note not in largest]:
            yield from map(str, largest[:-1])
            files = _files_of(others)
            count = _counted(files, "more file" if len(files) == 1 else "more files")
            yield f"{largest[-1]} (likewise in {count}{rest})"
            return
    for same in by_message:
        if len(files := _files_of(same)) > 1:
            place = evolve(same[0].place, file=_counted(files, "files"), member=None, line=None)
            yield str(evolve(same[0], place=place))
        else:
            yield from map(str, same)


def _files_of(notes: Iterable[Note]) -> list[str]:
    return list(dict.fromkeys(note.place.file for note in notes if note.place.file))


def _counted(files: Sequence[str], noun: str) -> str:
    return f"{len(files):,} {noun} [{', '.join(files[:_FEW])}{', ...' if len(files) > _FEW else ''}]"
