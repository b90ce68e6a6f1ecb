"""The Spectrum file that a projection can be written back into, if there is one."""

from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.formats.declaration import Target
from popbridge.formats.spectrum.members import Bundle, Member, open_archive, open_bundle
from popbridge.formats.spectrum.outline import Outline
from popbridge.formats.spectrum.reader import read_bundle
from popbridge.io.archive import Archive
from popbridge.io.source import NO_OPTIONS
from popbridge.model import Projection

ORIGINAL = Place("the original Spectrum file")


def original_of(
    projection: Projection, target: Target, notes: list[Note]
) -> tuple[Bundle | None, Projection | None]:
    """The template or the carried file, and the projection in it."""
    bundle = open_bundle(target.template) if target.template else _carried_bundle(projection)
    if bundle is None:
        return None, None
    old = read_bundle(bundle, NO_OPTIONS, [])
    if old == projection:
        return bundle, old
    if target.template and (other_place := Outline.of(old).other_place(projection)):
        raise PopbridgeError(other_place, target.template.place)
    if not (old.can_run and projection.can_run):
        raise PopbridgeError(
            "a Spectrum file can be edited only where both it and the projection have assumptions"
        )
    message = Outline.of(old).other_years(projection)
    if message is None:
        return bundle, old
    if target.template:
        raise PopbridgeError(message, target.template.place)
    message = f"this is a new file, without AIM or any other module: {message}"
    notes.append(warning("original-not-kept", message))
    return None, None


def _carried_bundle(projection: Projection) -> Bundle | None:
    carried = projection.carried
    if carried and carried.format == "pjnz":
        return open_archive(Archive(carried.files[0], ORIGINAL))
    if carried and carried.format == "dp":
        dp, *pjn = (Member(data, ORIGINAL) for data in carried.files)
        return Bundle(dp, pjn[0] if pjn else None)
    return None
