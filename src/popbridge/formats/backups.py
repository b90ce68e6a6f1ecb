"""What would be destroyed with a file that is replaced. Such a file is kept as a backup."""

from collections.abc import Iterator
from pathlib import Path

from popbridge.errors import Note, PopbridgeError
from popbridge.formats import registry
from popbridge.formats.declaration import Format, Target
from popbridge.formats.other_content import pieces_of
from popbridge.formats.reading import open_source
from popbridge.io.input_protection import guarded, is_input
from popbridge.io.source import Source

# The readers' notes on what a file has, and its projection has not.
_UNREAD = {"unread-numbers": "numbers that were not read", "unread-text": "text that was not read"}
_UNREAD["remarks-not-kept"] = "remarks"


def destroyed_by(new: Source, chosen: Format, path: str) -> list[str]:
    """What the file at `path` holds beyond its projection, and `new` does not. Nothing, if it has none."""
    if not Path(path).is_file():
        return []
    is_source = is_input(path)
    try:
        # Looking at the file does not make it an input.
        with guarded():
            return list(dict.fromkeys(_destroyed(open_source(path), new, chosen)))
    except PopbridgeError:
        # It may have been read with the user's options, which are not known here.
        return ["whatever else the file holds"] if is_source else []


def _destroyed(old: Source, new: Source, chosen: Format) -> Iterator[str]:
    from popbridge.analysis.same_numbers import with_results_if_possible
    from popbridge.formats._tabular.additions import additions, was_saved_by_another_program

    found = None if old.data == new.data else registry.recognise(old)
    if found is None or found.read is None:
        return
    notes: list[Note] = []
    projection = found.read(old, notes)
    yield from (_UNREAD[note.code] for note in notes if note.code in _UNREAD)
    if found.write and was_saved_by_another_program(old):
        # An edited input drops the results, but their sheets are still there.
        again = found.write(with_results_if_possible(projection), Target("again.xlsx"), [])
        yield from additions(old, Source(again, old.place))
    if (carried := projection.carried) and carried.description:
        kept = chosen.read(new, []).carried if chosen.read and chosen.takes_template else None
        if not (kept and pieces_of(carried).items() <= pieces_of(kept).items()):
            yield carried.description
