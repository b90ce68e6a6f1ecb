"""Values by several dimensions, as observations."""

import math
from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np
from attrs import evolve, frozen

from popbridge.errors import Place
from popbridge.io.grid import Cell, Sheet, TableOptions
from popbridge.model.metadata import SCALES
from popbridge.tables.guess.age_lines import are_joined
from popbridge.tables.guess.roles import roles_of
from popbridge.tables.layout import Role
from popbridge.tables.observations import Dimension, Observations
from popbridge.tables.row_filter import FEW_CELLS, check_kept, is_in_year
from popbridge.tables.vocabulary.ages import parse_age, stated_ages
from popbridge.tables.vocabulary.area_names import is_area
from popbridge.tables.vocabulary.headings import role
from popbridge.tables.vocabulary.units import unit_named, unit_of_multiplier


@frozen
class Variable:
    """A dimension and its categories. `asides` are further labels for each category, such as its unit."""

    name: str
    labels: Sequence[str]
    codes: Sequence[str] = ()
    role: Role | None = None
    total: str | None = None
    may_be_added: bool = False
    asides: Sequence[tuple[Role, Sequence[str]]] = ()


def cube(
    titles: Iterable[str],
    variables: Sequence[Variable],
    values: Iterable[Cell],
    options: TableOptions,
    place: Place,
) -> Observations:
    """`values` run with the last variable changing fastest. Of a large table, only what is chosen is kept."""
    sizes = [len(one.labels) for one in variables]
    is_kept = np.ones(sizes, bool)
    for axis, variable in enumerate(variables) if math.prod(sizes) > FEW_CELLS else ():
        np.moveaxis(is_kept, axis, -1)[..., ~np.array(_chosen(variable, options))] = False
    check_kept(int(is_kept.sum()), place)
    dimensions = []
    for variable, index in zip(variables, np.array(np.nonzero(is_kept), np.int32), strict=True):
        gives = frozenset([variable.role] if variable.role else [])
        codes = variable.codes if len(variable.codes) == len(variable.labels) else ()
        dimensions.append(
            Dimension(
                variable.name,
                gives,
                variable.labels,
                index,
                total=variable.total,
                may_be_added=variable.may_be_added,
                codes=codes,
            )
        )
        dimensions += [Dimension(kind, frozenset({kind}), labels, index) for kind, labels in variable.asides]
    kept = np.fromiter(compress(values, is_kept.ravel().data), object)
    return Observations(kept, with_roles(dimensions, options), place, tuple(filter(None, titles)))


def _chosen(variable: Variable, options: TableOptions) -> list[bool]:
    """All of them, unless the user's area or year is one of its categories."""
    names = [(label, *variable.codes[at : at + 1]) for at, label in enumerate(variable.labels)]
    if variable.role == "year" or role(variable.name) == "year":
        kept = [is_in_year(label, options) for label in variable.labels]
    else:
        is_named = variable.role == "area" or role(variable.name) == "area"
        kept = [is_named and options.area is not None and is_area(own, options.area) for own in names]
    total = [label == variable.total for label in variable.labels]
    return [one or other for one, other in zip(kept, total, strict=True)] if any(kept) else [True] * len(kept)


def with_roles(dimensions: Sequence[Dimension], options: TableOptions) -> list[Dimension]:
    """What each gives, where the file does not say."""
    ages = max(dimensions, key=lambda one: _age_likeness(one, options))
    found = []
    for one in dimensions:
        if one is ages and _age_likeness(one, options) > (False, 0.5):
            gives = frozenset[Role](
                {"age", "other"} if are_joined(one.labels) and not options.age_groups else {"age"}
            )
        else:
            # Every dimension tells numbers apart, whatever it is called.
            name = "" if role(one.name) == "remark" else one.name
            gives = one.gives or roles_of(name, one.labels, options, is_header=False)
        found.append(evolve(one, gives=gives))
    return found


def _age_likeness(dimension: Dimension, options: TableOptions) -> tuple[bool, float]:
    if dimension.gives:
        return False, 0.0
    ages = [age for age in map(parse_age, dimension.labels) if age]
    is_named = role(dimension.name) == "age" and bool(ages or options.age_groups)
    is_spelled = any(age.form != "bare" or age.start == 0 for age in ages)
    share = len(ages) / len(dimension.labels) if is_named or is_spelled else 0.0
    is_as_stated = (
        options.age_groups and abs(len(stated_ages(options.age_groups)) - len(dimension.labels)) < 2
    )
    return is_named, max(share, 0.9 * bool(is_as_stated or are_joined(dimension.labels)))


def as_sheet(found: Observations) -> Sheet:
    """A long table with a column for each dimension, for the readers of named columns."""
    rows: list[list[Cell]] = [[title] for title in found.titles]
    header: list[Cell] = []
    columns: list[list[Cell]] = []
    for one in found.dimensions:
        if one.gives & {"unit", "multiplier"}:
            units = set(
                map(unit_named if "unit" in one.gives else unit_of_multiplier, filter(None, one.labels))
            )
            rows += [
                [f"Unit: {unit if unit in SCALES else 'hundreds or the like'}"]
                for unit in sorted(units - {"units"})
            ]
        elif "day" not in one.gives:
            known = min(one.gives - {"other"}, default=None)
            header.append(one.name if role(one.name) == known else known or "series")
            columns.append([one.labels[at] for at in one.index.tolist()])
    rows += [[*header, "value"], *map(list, zip(*columns, found.values.tolist(), strict=True))]
    return Sheet(None, found.place, rows, range(1, len(rows) + 1))
