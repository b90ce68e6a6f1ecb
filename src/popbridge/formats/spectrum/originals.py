"""The Spectrum file that a projection can be written back into, if there is one."""

from collections.abc import Iterator

from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.formats.declaration import Target
from popbridge.formats.spectrum.description import sheet_of
from popbridge.formats.spectrum.members import Bundle, Member, open_archive, open_bundle
from popbridge.formats.spectrum.outline import Outline
from popbridge.formats.spectrum.reader import is_early, read_bundle
from popbridge.formats.spectrum.tables import Tables
from popbridge.io.archive import Archive
from popbridge.io.source import NO_OPTIONS
from popbridge.model import Carried, Projection
from popbridge.model.fields import whole_code

ORIGINAL = Place("the original Spectrum file")


def original_of(
    projection: Projection, target: Target, notes: list[Note], *, full_series: bool
) -> tuple[Bundle | None, Projection | None]:
    """The template or the carried file, and the projection in it."""
    bundle = open_bundle(target.template) if target.template else carried_bundle(projection.carried)
    if bundle is None:
        return None, None
    old = read_bundle(bundle, NO_OPTIONS, [])
    is_other_layout = full_series and old.can_run and has_calc_year(bundle, old.years)
    if old == projection and not is_other_layout:
        return bundle, old
    if target.template and (other_place := Outline.of(old).other_place(projection)):
        raise PopbridgeError(other_place, target.template.place, code="template-does-not-fit")
    if not (old.can_run and projection.can_run):
        cause = (
            "to edit a Spectrum file, popbridge needs the assumptions of both that file and the projection, "
            "but one of them has only results"
        )
        raise PopbridgeError(cause, code="missing-assumption")
    message = Outline.of(old).other_years(projection)
    if is_other_layout and not message:
        message = (
            "the inputs in the original file start one year after its population, and its other modules do "
            "not work with inputs that start in the first year"
        )
    if message is None:
        if target.template:
            notes += _other_area_notes(projection, old)
        return bundle, old
    if target.template:
        raise PopbridgeError(message, target.template.place, code="template-does-not-fit")
    if old.carried and old.carried.description:
        message = (
            f"this is a new file, without AIM or any other module, because {message}; keep the original file "
            "if you need those modules"
        )
        notes.append(warning("original-not-kept", message, Place(field="other_modules")))
    return None, None


def has_calc_year(bundle: Bundle, years: range) -> bool:
    """Whether the series start a year after the population."""
    sheet = sheet_of(bundle.dp)
    return not is_early(sheet) and Tables(sheet).skipped_years(len(years)) > 0


def _other_area_notes(projection: Projection, template: Projection) -> Iterator[Note]:
    """Unlike codes are refused. Here one of the two has no code, so the names decide."""
    own, theirs = ((one.region_name or "").strip().casefold() for one in (projection, template))
    if projection.area_code and template.area_code:
        is_same = projection.area_code == template.area_code
    elif projection.region_code or template.region_code:
        is_same = projection.region_code == template.region_code or bool(own and own == theirs)
    else:
        is_same = own == theirs
    if is_same and projection.country_code == template.country_code:
        return
    message = (
        f"the projection is for {_area(projection)}, but the template is for {_area(template)}, so the new "
        "file has this population with another area's modules, such as its HIV inputs; check that you gave "
        "the right template"
    )
    yield warning("template-of-another-area", message)


def _area(projection: Projection) -> str:
    name, code = projection.region_name, whole_code(projection)
    region = " ".join(filter(None, (name and repr(name), f"(code {code})" if code else "")))
    country = f"country {projection.country_code}" if projection.country_code else "an unknown country"
    area = f"the region {region} in {country}" if region else f"{country} as a whole"
    return f"{area}, titled {projection.title!r}" if projection.title else area


def carried_bundle(carried: Carried | None) -> Bundle | None:
    if carried and carried.format == "pjnz":
        return open_archive(Archive(carried.files[0], ORIGINAL))
    if carried and carried.format == "dp":
        dp, *pjn = (Member(data, ORIGINAL) for data in carried.files)
        return Bundle(dp, pjn[0] if pjn else None)
    return None
