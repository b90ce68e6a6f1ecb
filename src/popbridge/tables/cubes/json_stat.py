"""JSON-stat 1 and 2: a dataset, or a bundle or collection of them."""

import math
import re
from collections.abc import Iterator
from typing import Any

from attrs import evolve

from popbridge.errors import Place, PopbridgeError
from popbridge.io.grid import Cell, TableOptions
from popbridge.io.limits import MAX_CUBE_VALUES, MAX_NESTING, TOO_LARGE
from popbridge.io.numbers import quoted
from popbridge.model.phrases import comma_list
from popbridge.tables.cubes.cube import Variable, cube
from popbridge.tables.layout import Role
from popbridge.tables.observations import Observations

_ROLES: dict[str, Role] = {"geo": "area", "time": "year"}
_NUMBER = re.compile(r"[-+]?[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?")


def is_json(head: str) -> bool:
    return head.lstrip().startswith("{")


def read_json_stat(document: dict[str, Any], options: TableOptions, place: Place) -> Observations:
    datasets = _datasets(document, place)
    name = next(iter(datasets)) if len(datasets) == 1 else options.sheet
    if name not in datasets:
        raise PopbridgeError(
            f"the file holds several datasets; `sheet=` takes one of {comma_list(datasets)}",
            place,
            code="choice-needed",
        )
    place = evolve(place, member=f"dataset '{name}'") if name == options.sheet else place
    return _cube(datasets[name], options, place)


def _datasets(document: dict[str, Any], place: Place) -> dict[str, dict[str, Any]]:
    link = document.get("link")
    items = link.get("item") if isinstance(link, dict) else None
    numbered = {str(at): item for at, item in enumerate(items, 1)} if isinstance(items, list) else {}
    for candidates in ({"1": document}, document, numbered):
        found = {
            name: item
            for name, item in candidates.items()
            if isinstance(item, dict) and {"dimension", "value"} <= item.keys()
        }
        if found:
            return found
    if document.get("format") == "popbridge-projection":
        raise PopbridgeError(
            "this is a projection, not a table; `popbridge.read()` opens it",
            place,
            code="unsupported-content",
        )
    raise PopbridgeError(
        f"this JSON file has the keys {comma_list(map(quoted, document))}, and is not JSON-stat or "
        "SDMX-JSON; download the table in one of those formats, or as CSV",
        place,
        code="unsupported-content",
    )


def _expect(value: Any, kind: type | tuple[type, ...], field: str, place: Place) -> Any:
    if not isinstance(value, kind):
        raise PopbridgeError(
            "this key is missing, or its value does not follow the JSON-stat standard",
            place.at(field=field[:200]),
            code="damaged-file",
        )
    return value


def _cube(dataset: dict[str, Any], options: TableOptions, place: Place) -> Observations:
    about = _expect(dataset["dimension"], dict, "dimension", place)
    # The first version keeps these among the dimensions.
    ids, sizes, roles = (dataset.get(key, about.get(key)) for key in ("id", "size", "role"))
    if not 0 < len(_expect(ids, list, "id", place)) <= MAX_NESTING:
        raise PopbridgeError(
            f"expected from 1 to {MAX_NESTING} dimensions", place.at(field="id"), code="damaged-file"
        )
    roles = roles if isinstance(roles, dict) else {}
    dimensions = []
    for name in map(str, ids):
        role = next((ours for key, ours in _ROLES.items() if roles.get(key) == [name]), _ROLES.get(name))
        dimensions.append(_variable(name, _expect(about.get(name), dict, name, place), role, place))
    counts = [len(one.labels) for one in dimensions]
    if sizes not in (None, counts) or not all(counts):
        raise PopbridgeError(
            "the sizes do not match the dimensions' categories", place.at(field="size"), code="damaged-file"
        )
    if (size := math.prod(counts)) > MAX_CUBE_VALUES:
        raise PopbridgeError(
            f"the table has more than the limit of {MAX_CUBE_VALUES:,} values", place, code=TOO_LARGE
        )
    values = _values(_expect(dataset["value"], (list, dict), "value", place), size, place.at(field="value"))
    return cube([str(dataset.get("label") or "")], dimensions, values, options, place)


def _variable(name: str, about: dict[str, Any], role: Role | None, place: Place) -> Variable:
    category = _expect(about.get("category"), dict, f"{name}.category", place)
    labels = _expect(category.get("label") or {}, dict, f"{name}.category.label", place)
    where = f"{name}.category.index"
    # Only a dimension of one category may go without an index.
    index = category.get("index", list(labels) if len(labels) == 1 else None)
    if isinstance(_expect(index, (list, dict), where, place), dict):
        positions = [_expect(position, (int, float), where, place) for position in index.values()]
        _expect(index if sorted(positions) == list(range(len(index))) else None, dict, where, place)
        index = sorted(index, key=index.get)
    codes = list(map(str, index))
    heading = name if name in ("age", "sex") and role is None else str(about.get("label") or name)
    units = category.get("unit")
    asides = _units([units.get(code) for code in codes]) if isinstance(units, dict) else ()
    return Variable(
        heading, [str(labels.get(code) or code).strip() for code in codes], codes, role, asides=asides
    )


def _units(given: list[object]) -> list[tuple[Role, list[str]]]:
    units = [one if isinstance(one, dict) else {} for one in given]
    names = [
        " ".join(filter(None, (str(one.get("label") or one.get("base") or ""), str(one.get("symbol") or ""))))
        for one in units
    ]
    return [("unit", names), ("multiplier", [str(one.get("multiplier") or "") for one in units])]


def _values(given: list[Any] | dict[str, Any], size: int, place: Place) -> Iterator[Cell]:
    if isinstance(given, dict):
        for key in given:
            if not (key.isdecimal() and len(key) < 12 and key == str(int(key)) and int(key) < size):
                raise PopbridgeError(
                    f"{quoted(key)} is not a position among the {size:,} values", place, code="damaged-file"
                )
        return (as_cell(given.get(str(position))) for position in range(size))
    if len(given) != size:
        raise PopbridgeError(
            f"the file has {len(given):,} values, but its dimensions need {size:,}",
            place,
            code="damaged-file",
        )
    return map(as_cell, given)


def as_cell(value: object) -> Cell:
    if isinstance(value, str) and _NUMBER.fullmatch(value):
        return float(value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value) if abs(value) < 1e300 else math.inf
    return "" if value in (None, "NaN") else str(value)[:100]
