"""What a Spectrum or UPD file holds beyond its projection, in pieces that can be compared."""

from collections.abc import Hashable

from popbridge.model import Carried
from popbridge.model.phrases import first_of

# The name of each table or file -> a value that is equal where their content is.
Pieces = dict[str, Hashable]

_MOST_NAMED = 12


def pieces_of(carried: Carried | None, *, with_files: bool = True) -> Pieces:
    """`with_files` takes in the other members of an archive."""
    if not (carried and carried.description):
        return {}
    if carried.format == "upd":
        from popbridge.formats.upd.reader import other_pieces

        return other_pieces(carried)
    from popbridge.formats.spectrum.other_modules import module_pieces

    return module_pieces(carried, with_files=with_files)


def are_comparable(one: Carried | None, other: Carried | None) -> bool:
    """Whether both hold other content, and of the same kind."""
    if not (one and one.description and other and other.description):
        return False
    return one.format == other.format or {one.format, other.format} == {"pjnz", "dp"}


def other_differences(one: Carried | None, other: Carried | None, names: tuple[str, str]) -> str:
    """Names the pieces that differ. Empty if none does, or if the two cannot be compared."""
    if not (one and other and are_comparable(one, other)) or one.files == other.files:
        return ""
    first, second = (pieces_of(each, with_files=one.format == other.format) for each in (one, other))
    groups = {
        "differing": [name for name in first if name in second and first[name] != second[name]],
        f"only in {names[0]}": [name for name in first if name not in second],
        f"only in {names[1]}": [name for name in second if name not in first],
    }
    return "; ".join(
        f"{len(found)} {how}: {first_of(found, _MOST_NAMED)}" for how, found in groups.items() if found
    )
