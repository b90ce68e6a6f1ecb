"""The history in a `.pjnz`. It is the zip's comment, so other programs find no member that is new to them."""

from attrs import evolve

from popbridge.errors import Note, PopbridgeError, warning
from popbridge.formats.spectrum.members import Bundle
from popbridge.history.saving import history_in, history_text
from popbridge.history.steps import History
from popbridge.io.checksums import sha256_of
from popbridge.model.history import OTHER_CHANGE, Step

HISTORY_MARK = b"popbridge history: "
_LONGEST_COMMENT = 65_535


def _checksum(dp: bytes, pjn: bytes) -> str:
    """Of the bytes, since a Spectrum file does not give a projection back exactly."""
    return sha256_of(dp + pjn)[:16]


def history_comment(history: History, dp: bytes, pjn: bytes, notes: list[Note]) -> bytes:
    if not history:
        return b""
    steps = (*history[:-1], evolve(history[-1], checksum=_checksum(dp, pjn)))
    comment = HISTORY_MARK + history_text(steps).encode()
    if len(comment) <= _LONGEST_COMMENT:
        return comment
    message = (
        "the history of this projection is too long for a .pjnz, and was left out, which changes no number; "
        "to keep the history, also save a .pjn.json file"
    )
    notes.append(warning("history-left-out", message))
    return b""


def read_history(bundle: Bundle, notes: list[Note]) -> History:
    archive = bundle.archive
    if archive is None or not archive.comment.startswith(HISTORY_MARK):
        return ()
    try:
        steps = history_in(archive.comment.removeprefix(HISTORY_MARK).decode(errors="replace"), archive.place)
    except PopbridgeError as error:
        message = (
            "the file's history was left out, which changes no number, because it cannot be read: "
            f"{error.faults[0].message}; to repeat the work, use an undamaged copy"
        )
        notes.append(warning("history-left-out", message, archive.place))
        steps = ()
    if steps and steps[-1].checksum == _checksum(bundle.dp.data, bundle.pjn.data if bundle.pjn else b""):
        return (*steps[:-1], evolve(steps[-1], checksum=""))
    return (*steps, Step(OTHER_CHANGE))
