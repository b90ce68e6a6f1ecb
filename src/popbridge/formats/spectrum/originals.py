"""The Spectrum file that a projection can be written back into, if there is one."""

from popbridge.errors import Note, Place, PopbridgeError, detail
from popbridge.formats.declaration import Target
from popbridge.formats.spectrum.bundle import Bundle, Member, open_archive, open_bundle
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
    if target.template and (other_place := _other_place(projection, old)):
        raise PopbridgeError(other_place, target.template.place)
    if not (old.can_run and projection.can_run):
        raise PopbridgeError(
            "a Spectrum file can be edited only where both it and the projection have assumptions"
        )
    message = _other_years(projection, old)
    if message is None:
        return bundle, old
    if target.template:
        raise PopbridgeError(message, target.template.place)
    notes.append(detail("original-not-kept", message))
    return None, None


def fits_its_original(projection: Projection) -> bool:
    """Whether the file that it came from would be accepted as its template."""
    bundle = _carried_bundle(projection)
    try:
        old = read_bundle(bundle, NO_OPTIONS, []) if bundle else None
    except PopbridgeError:
        return False
    return old is not None and not (_other_place(projection, old) or _other_years(projection, old))


def _carried_bundle(projection: Projection) -> Bundle | None:
    carried = projection.carried
    if carried and carried.format == "pjnz":
        return open_archive(Archive(carried.files[0], ORIGINAL))
    if carried and carried.format == "dp":
        dp, *pjn = (Member(data, ORIGINAL) for data in carried.files)
        return Bundle(dp, pjn[0] if pjn else None)
    return None


def _other_place(projection: Projection, old: Projection) -> str | None:
    for name in ("country_code", "region_code"):
        own, theirs = getattr(projection, name), getattr(old, name)
        if own and theirs and own != theirs:
            return (
                f"this template's {name.replace('_', ' ')} is {theirs} and the projection's is {own}, "
                "so its other modules are another place's"
            )
    return None


def _other_years(projection: Projection, old: Projection) -> str | None:
    if (old.years, old.method) == (projection.years, projection.method):
        return None
    return (
        f"the original is a {old.method} projection for {old.first_year}-{old.final_year}, and its other "
        f"modules cannot follow a {projection.method} one for {projection.first_year}-{projection.final_year}"
    )
