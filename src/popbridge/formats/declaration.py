"""What a format declares, and what its reader and writer are handed."""

import re
from collections.abc import Callable, Mapping, Set

from attrs import field, frozen
from attrs.validators import instance_of

from popbridge.errors import Note, PopbridgeError
from popbridge.io.source import Source
from popbridge.model import Projection
from popbridge.summaries import summarised


@frozen
class Target:
    """What a `Format`'s `write` function is told about the file that it writes.

    Args:
        name: The file's name, without its folder.
        template: An original file to write into, if the format allows that and the user gave one.
    """

    name: str
    template: Source | None = None


# With two parts only before these common endings, so that "kenya.v2.pjnz" needs no search of every format.
EXTENSION = re.compile(r"\.[a-z0-9_-]+(\.(csv|json|xlsx|xml))?$")

Reader = Callable[[Source, list[Note]], Projection]
Writer = Callable[[Projection, Target, list[Note]], bytes]


@summarised
@frozen(kw_only=True)
class Format:
    """A file format. Another package can add one, through the entry-point group `popbridge.formats`.

    Args:
        name: What users call it, as in `--to NAME`.
        extensions: The endings of its files, in lower case, such as `(".abc",)`. New files get the first.
            An ending may have two parts if the last is `.csv`, `.json`, `.xlsx` or `.xml`.
        summary: One line for `popbridge formats`.
        evidence: Where the layout comes from, and what it was compared with.
        checked: True only if it was compared with files or readers from another program.
        holds: The topics that its files keep, as `popbridge formats --markdown` lists them.
        detect: Takes a `Source`, and says whether its content is in this format.
        read: Takes a `Source` and a list to add `Note`s to, and returns a `Projection`.
        write: Takes a `Projection`, a `Target` and a list to add `Note`s to, and returns the file's bytes.
        companions: For each extra file to write beside the main file, its ending and its write function.
        takes_template: Whether `write` can write into an original file.
        rerun: Takes a projection that was read from a file, and that file. Returns a projection with the
            inputs that the format's own program would use, so that popbridge can warn of any difference.
        dated_by_method: True if the format has no base date, so that the method sets the day of the year.

    >>> import popbridge
    >>> titles = popbridge.Format(
    ...     name="title",
    ...     extensions=(".title",),
    ...     summary="Only the title",
    ...     evidence="Our own layout.",
    ...     holds={"title"},
    ...     write=lambda projection, target, notes: projection.title.encode(),
    ... )
    """

    name: str = field(validator=instance_of(str))
    extensions: tuple[str, ...] = field(default=(), validator=instance_of(tuple))
    summary: str = field(validator=instance_of(str))
    evidence: str = field(validator=instance_of(str))
    checked: bool = False
    holds: Set[str] = field(default=frozenset(), validator=instance_of((set, frozenset)))
    detect: Callable[[Source], bool] | None = None
    read: Reader | None = None
    write: Writer | None = None
    companions: Mapping[str, Writer] = field(factory=dict)
    takes_template: bool = False
    rerun: Callable[[Projection, Source], Projection] | None = None
    dated_by_method: bool = False

    def __attrs_post_init__(self) -> None:
        for extension in self.extensions:
            if not EXTENSION.match(extension):
                message = f"expected an extension such as '.abc' or '.abc.csv', not {extension!r}"
                raise PopbridgeError(message, code="bad-format-declaration")
        if not (self.read or self.write):
            message = f"the {self.name} format needs a reader or a writer"
            raise PopbridgeError(message, code="bad-format-declaration")
        if self.write and not self.extensions:
            message = f"the {self.name} format has a writer, so it needs an extension"
            raise PopbridgeError(message, code="bad-format-declaration")
