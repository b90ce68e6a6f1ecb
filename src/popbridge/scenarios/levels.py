"""The levels that an edit is given by name, as changes over their years."""

from collections.abc import Iterator, Mapping

from popbridge.changes.levels import EDITABLE
from popbridge.changes.series_operations import Change, Operation
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.model import Series
from popbridge.model.phrases import span_text
from popbridge.scenarios import unit_checks
from popbridge.scenarios.arguments import Level, level_of


def level_changes(
    levels: Mapping[Operation, Mapping[str, Level | None] | None],
    span: range,
    follow_points: bool,
    notes: list[Note],
) -> Iterator[tuple[str, Change]]:
    """With `follow_points`, a change that is given as points covers only the years that they span."""
    for operation, given in levels.items():
        for name, value in _named(given, operation):
            place = Place(field=name)
            level, own = (
                None if value is None else level_of(value, name, span, is_factor=operation == "multiply"),
                span,
            )
            if operation == "interpolate" and (len(span) < 2 or (level and not level.is_constant)):
                raise PopbridgeError(
                    "`interpolate=` needs two years or more, and at most one value; for values by year, "
                    "use `set=`",
                    place,
                    code="conflicting-arguments",
                )
            if level:
                _check_units(name, operation, value, level, notes)
            if level and level.years:
                covered = range(max(level.years[0], span[0]), min(level.years[-1], span[-1]) + 1)
                if not covered:
                    raise PopbridgeError(
                        f"the years of these values are outside {span_text(span)}",
                        place,
                        code="year-not-covered",
                    )
                if follow_points and covered != span:
                    own = covered
                    message = (
                        f"only {span_text(own)} was changed, because your values cover only those years; to "
                        "change other years too, give `years=`"
                    )
                    notes.append(warning("points-span-only", message, place))
            yield name, Change(operation, level, own)


def ramp_changes(
    ramps: Mapping[str, float | str] | None, span: range, final_year: int
) -> Iterator[tuple[str, Change]]:
    """Each grows evenly from nothing in the first year of `span` to all in its last, and then stays."""
    for name, typed in _named(ramps, "ramp"):
        place, ends = Place(field=name), (span[0], span[-1])
        is_percent = isinstance(typed, str) and typed.strip().endswith("%")
        assert typed is not None
        level = level_of(str(typed).strip()[:-1] if is_percent else typed, name, span)
        if len(span) < 2 or not level.is_constant:
            raise PopbridgeError(
                "a ramp needs two years or more, and one change such as -0.5 or -10%",
                place,
                code="conflicting-arguments",
            )
        amount, years = float(level.values), range(span[0], final_year + 1)
        if is_percent:
            yield name, Change("multiply", Series([1, 1 + amount / 100], ends), years)
        else:
            _check_units(name, "add", typed, level, [])
            yield name, Change("add", Series([0, amount], ends), years)


def assumptions_named(given: Mapping[str, Level | None] | None, argument: str) -> set[str]:
    """Which of fertility, mortality and migration have their level changed."""
    names = [name for name, _ in _named(given, argument)]
    stems = {"tfr": "fertility", "e0": "mortality", "extra_deaths": "mortality", "net_migration": "migration"}
    return {whole for stem, whole in stems.items() if any(name.startswith(stem) for name in names)}


def _named(given: Mapping[str, Level | None] | None, argument: str) -> Iterator[tuple[str, Level | None]]:
    if not isinstance(given, Mapping | None):
        raise PopbridgeError(
            f"`{argument}=` takes names with their values, as in {{'tfr': 2.1}}", code="wrong-type"
        )
    for spelled, value in (given or {}).items():
        name = str(spelled).strip().lower().replace("-", "_")
        if name not in EDITABLE:
            raise PopbridgeError(
                f"{spelled!r} cannot be edited; choose from {', '.join(EDITABLE)}", code="unknown-name"
            )
        if value is None and argument != "interpolate":
            raise PopbridgeError(
                f"`{argument}=` needs a value, as in {spelled}=2", Place(field=name), code="missing-argument"
            )
        yield name, value


def _check_units(name: str, operation: Operation, typed: object, level: Series, notes: list[Note]) -> None:
    if name.startswith("net_migration") and operation != "multiply":
        unit_checks.check_persons(typed, Place(field=name))
    elif operation == "add" and "%" in str(typed):
        message = "the percent was added as percentage points; for a relative change, use `multiply=`"
        notes.append(warning("percentage-points", message, Place(field=name)))
    elif name == "sex_ratio_at_birth" and operation in ("set", "interpolate"):
        unit_checks.check_sex_ratio(level.values, Place(field=name))
    elif name == "percent_urban" and operation in ("set", "interpolate"):
        notes += unit_checks.percent_notes(level.values, typed, Place(field="urban.percent"))
