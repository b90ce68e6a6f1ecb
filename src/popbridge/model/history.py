"""The steps that made a projection."""

from typing import Any

from attrs import field, frozen

from popbridge.summaries import summarised

# The operation of a change that was made by hand, by another program, or by code that records no step.
OTHER_CHANGE = "other change"
# The argument that holds the projection which a step started from.
SUBJECT = "projection"


@frozen
class InputFile:
    """A file that a step read.

    `name` is the argument that gave it, and is empty for a file that was read along with another. `path` is
    absolute in memory, and relative in a saved file. A folder has no `sha256`. `member` is the file within a
    zip, and `selectors` is the text after `#`. `program` says what wrote the file. A file is `replaced` if a
    result was saved over it.
    """

    name: str
    path: str
    sha256: str = ""
    member: str = ""
    selectors: str = ""
    program: str = ""
    replaced: bool = False


@summarised
@frozen
class Step:
    """One operation, as plain data.

    `version` is popbridge's. `unsaved` names the arguments that could not be saved. If the result was saved,
    `saved_as` is the format, and `checksum` shows whether the file was changed afterwards.
    """

    operation: str
    version: str = ""
    arguments: dict[str, Any] = field(factory=dict, hash=False)
    inputs: tuple[InputFile, ...] = ()
    unsaved: tuple[str, ...] = ()
    saved_as: str = ""
    checksum: str = ""

    @property
    def subject(self) -> InputFile | None:
        return next((one for one in self.inputs if one.name == SUBJECT), None)


@summarised
@frozen(eq=False)
class Lineage:
    """The `state` of a projection when its history was last true of it. It is never saved.

    If no step was done since it was read, `reading` has its files and options. Saving it in
    `copy_format` is then no conversion.
    """

    state: tuple[object, ...]
    reading: Step | None = None
    copy_format: str = ""
