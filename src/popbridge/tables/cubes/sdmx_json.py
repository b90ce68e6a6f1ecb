"""SDMX-JSON data messages, versions 1 and 2, in series or flat."""

from collections.abc import Iterator, Sequence
from typing import Any

from popbridge.errors import Place, PopbridgeError
from popbridge.io.grid import Cell, TableOptions
from popbridge.tables.cubes.json_stat import as_cell
from popbridge.tables.cubes.sdmx import Components, UnitRules, is_unit, observations_of
from popbridge.tables.observations import Observations
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.ages import parse_age
from popbridge.tables.vocabulary.headings import role

Json = dict[str, Any]


def is_sdmx_json(document: Json) -> bool:
    return isinstance(data := document.get("data", document), dict) and "dataSets" in data


def read_sdmx_json(document: Json, options: TableOptions, place: Place) -> Observations:
    data, rules = document.get("data", document), UnitRules(place)
    try:
        structures = data.get("structures") or [data.get("structure") or document["structure"]]
        records = (
            record
            for dataset in data["dataSets"]
            for record in _records(dataset, structures[dataset.get("structure", 0)], rules, place)
        )
        return observations_of(records, rules, [_name(structures[0])], options, place)
    except PopbridgeError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        message = "the data in this SDMX-JSON file do not match its structure; the file may be damaged"
        raise PopbridgeError(message, place, code="damaged-file") from error


def _name(item: Json) -> str:
    names = item.get("names") or item.get("name") or ""
    return str(names.get("en") or next(iter(names.values()), "") if isinstance(names, dict) else names)


def _label(component: Json, value: Json | None) -> str:
    """The code where that says enough, whatever the language of the name; otherwise both."""
    if value is None:
        return ""
    code, name, kind = str(value.get("id", value.get("value", ""))), _name(value), role(component["id"])
    is_enough = (
        (kind == "year" and words.words(code))
        or (kind == "age" and (age := parse_age(code)) and (age.form != "bare" or not parse_age(name)))
        or (kind == "sex" and words.sex_initial(code) and not words.sexes_in(name))
    )
    return (
        code
        if is_enough or name in ("", code)
        else name
        if kind in ("age", "sex") or not code
        else f"{code}: {name}"
    )


def _records(
    dataset: Json, structure: Json, rules: UnitRules, place: Place
) -> Iterator[tuple[Components, Cell]]:
    if str(dataset.get("action", "")).lower() == "delete":
        raise PopbridgeError(
            "this SDMX message is an instruction to delete values, and not a table",
            place,
            code="unsupported-content",
        )

    def level(kind: str, name: str) -> list[tuple[Json, list[str]]]:
        levels = {key.lower(): listed for key, listed in (structure.get(kind) or {}).items()}
        return [
            (one, [_label(one, value) for value in one.get("values") or ()]) for one in levels.get(name) or ()
        ]

    def key(dimensions: list[tuple[Json, list[str]]], text: str) -> Components:
        pairs = zip(dimensions, text.split(":"), strict=False)
        return {one["id"]: labels[int(at)] for (one, labels), at in pairs if at not in ("", "~")}

    def units(attributes: list[tuple[Json, list[str]]], given: Sequence[Any] | None) -> Components:
        pairs = zip(attributes, given or (), strict=False)
        return {
            one["id"]: labels[at] if labels and isinstance(at, int) else str(at)
            for (one, labels), at in pairs
            if at is not None and is_unit(one["id"])
        }

    fixed, of_series, of_observation = (
        level("dimensions", name) for name in ("dataset", "series", "observation")
    )
    on_set, on_group, on_series, on_observation = (
        level("attributes", name) for name in ("dataset", "dimensiongroup", "series", "observation")
    )
    whole = key(fixed, ":".join("0" * len(fixed)))
    every = [one for one, _ in (*on_set, *on_group, *on_series, *on_observation) if is_unit(one["id"])]
    defaults = {one["id"]: str(one["default"]) for one in every if one.get("default") is not None}
    only = [0 if len(labels) == 1 else None for _, labels in on_set]
    rules.add(whole | defaults | units(on_set, only) | units(on_set, dataset.get("attributes")))
    for text, given in (dataset.get("dimensionGroupAttributes") or {}).items():
        rules.add(whole | key([*fixed, *of_series, *of_observation], text) | units(on_group, given))
    measures = len(level("measures", "observation")) or 1
    if measures > 1:
        raise PopbridgeError(
            "this SDMX message has several measures; download one of them", place, code="unsupported-content"
        )
    for series_key, series in (dataset.get("series") or {"": dataset}).items():
        shared = (
            whole
            | key(of_series, series_key)
            | units(on_series, series.get("attributes") if series_key else None)
        )
        for text, (value, *given) in (series.get("observations") or {}).items():
            yield shared | key(of_observation, text) | units(on_observation, given), as_cell(value)
