"""How a procedure declares its settings, and those that several share.

The arguments of `run`, the command's flags and its help all come from these declarations.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Literal

from attrs import evolve, field, frozen

from popbridge.demography.names import FAMILIES, SEXES
from popbridge.methods.mortpak.from_tables.report import Findings

if TYPE_CHECKING:
    from popbridge.methods.mortpak.from_tables.input_tables import ProcedureRun

Saves = Literal["life tables", "projection"] | None


@frozen
class Setting:
    """An argument of `run`, and the flag of the same name. `kind` is a type, or the words to choose from."""

    name: str
    kind: type | Sequence[str]
    help: str = ""
    default: Any = None
    show_default: bool = True
    required: bool = False
    repeats: bool = False
    limits: tuple[int, int | None] | None = None
    # What stands for the value in the help, such as FILE.
    placeholder: str | None = None
    alias: str | None = None
    # A column of the table may give the value instead.
    in_column: bool = False
    # The saved file's extension, .f or .m, may give the value instead.
    in_extension: bool = False


@frozen
class Procedure:
    """The name and the docstring of `compute` are the command's name and help."""

    compute: Callable[["ProcedureRun"], Findings]
    settings: dict[str, Setting] = field(repr=False)
    saves: Saves
    needs_table: bool


def procedure(
    *settings: Setting, saves: Saves = "life tables", needs_table: bool = True
) -> Callable[[Callable[["ProcedureRun"], Findings]], Procedure]:
    return lambda compute: Procedure(compute, {one.name: one for one in settings}, saves, needs_table)


def in_columns(*settings: Setting) -> tuple[Setting, ...]:
    return tuple(evolve(one, in_column=True) for one in settings)


def further_table(name: str, help: str, *, required: bool = False) -> Setting:
    return Setting(name, str, help, required=required, placeholder="FILE")


def date(name: str, what: str) -> Setting:
    return Setting(name, str, f"{what}: 1974-04, 1974-04-20 or 1974.3.", placeholder="DATE", in_column=True)


TWO_DATES = (date("first_date", "The first date"), date("second_date", "The second date"))
SEX = Setting(
    "sex",
    SEXES,
    "The sex. With -o, the file's extension (.f or .m) gives it.",
    in_column=True,
    in_extension=True,
)
SEX_RATIO = Setting("sex_ratio_at_birth", float, "Boys per 100 girls.", 105)
OPEN_AGE = Setting("open_age", int, "The first age of the last group printed, 60 to 100.")
CHILD_SURVIVORS = in_columns(
    Setting("l1", float, "The survivors at age 1, out of 100,000 births."),
    Setting("l5", float, "The survivors at age 5, out of 100,000 births."),
)

FAMILY = Setting(
    "family",
    str,
    f"The family of model life tables: one of {', '.join(FAMILIES)}.",
    placeholder="NAME",
    alias="model",
)
EXTENDED = Setting(
    "extended",
    bool,
    "Use the extended model life tables, which reach a life expectancy of 100.",
    False,
    show_default=False,
)
PATTERN = further_table(
    "mortality_pattern", "Your own model instead of a family: a table with the columns age and qx."
)
MODEL = (*in_columns(FAMILY), PATTERN, EXTENDED)
# The defaults are those of `Figure`. They are not filled in here, because none of these goes with e0.
FIGURE = (
    Setting(
        "column", ("mx", "qx", "lx", "ex"), "The life-table column that `value=` belongs to.  [default: ex]"
    ),
    Setting("age", int, "The age that the value is for.  [default: 0]"),
    Setting(
        "interval", int, "The number of years that mx or qx covers.  [default: the width of its age group]"
    ),
)
LEVEL = (
    Setting("e0", float, "The model's life expectancy at birth. You can give `value=` instead."),
    Setting("value", float, "The model's value of `column=` at `age=`."),
    *FIGURE,
)
