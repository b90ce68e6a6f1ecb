"""What a format declares, and what its reader and writer are handed."""

from collections.abc import Callable, Mapping, Set

from attrs import field, frozen

from popbridge.errors import Note
from popbridge.io.source import Source
from popbridge.model import Projection


@frozen
class Target:
    """What a writer may know of its destination: the file's name, and an original to write into."""

    name: str
    template: Source | None = None


Reader = Callable[[Source, list[Note]], Projection]
Writer = Callable[[Projection, Target, list[Note]], bytes]


@frozen(kw_only=True)
class Format:
    """A format's one declaration. Loss notes, `popbridge formats` and the docs' table all come from it.

    `holds` names the topics (see `topics.py`) that come back equal. `checked` is true only if the layout was
    compared with files or readers from another program, and `evidence` says which. `companions` are further
    files written beside the destination, by the ending that replaces its extension.

    `rerun` takes a projection as read from a file, and that file, and gives the inputs that the format's own
    program would use. `dated_by_method` marks a format in which the method fixes the day of the year.
    """

    name: str
    summary: str
    evidence: str
    checked: bool
    holds: Set[str]
    detect: Callable[[Source], bool] | None = None
    read: Reader | None = None
    write: Writer | None = None
    companions: Mapping[str, Writer] = field(factory=dict)
    takes_template: bool = False
    rerun: Callable[[Projection, Source], Projection] | None = None
    dated_by_method: bool = False
