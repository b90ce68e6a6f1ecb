"""Between the model and plain dictionaries, in persons. The attrs classes are the layout."""

import re
import struct
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from functools import lru_cache
from itertools import chain, compress, islice
from pathlib import PureWindowsPath
from typing import Any, Literal, get_args, get_origin

import attrs
import cattrs
import numpy as np
from attrs import field, frozen
from cattrs.errors import IterableValidationNote
from cattrs.gen import make_dict_structure_fn, make_dict_unstructure_fn, override

from popbridge.errors import Note, Place, PopbridgeError
from popbridge.history.saving import plain_step, step_from
from popbridge.io.limits import TOO_LARGE
from popbridge.model import (
    AgeSeries,
    Array,
    CoaleTrussell,
    CustomTables,
    MortalityPattern,
    MovingPattern,
    Projection,
    Results,
    Series,
    SexAgeSeries,
)
from popbridge.model.assumptions import FertilityPattern, MortalityModel
from popbridge.model.checks import fault
from popbridge.model.checksum import assumptions_checksum
from popbridge.model.history import Step
from popbridge.model.results import RESULTS_BY_AGE

MOST_LISTED = 20
# More than there can be years, ages or columns of a life table.
_LONGEST_LIST = 1000
_YEAR = re.compile(r"[1-9][0-9]{0,3}")
_NUMBER_TYPES = {int, float}


class Misfit(ValueError):
    """Faults below the value that was being read, each with the rest of its path as its field."""

    def __init__(self, *faults: Note) -> None:
        self.faults = faults


@frozen(kw_only=True)
class SavedResults:
    """Results as the file spells them: by sex, with one row of ages a year."""

    assumptions_checksum: str | None = None
    notes: tuple[Note, ...] = ()
    population: SexAgeSeries
    births: Series | None = None
    deaths: SexAgeSeries | None = None
    migrants: SexAgeSeries | None = None
    urban: SexAgeSeries | None = None
    indicators: dict[str, Series] = field(factory=dict)


def described(value: object) -> str:
    kinds = {dict: "an object", list: "a list", type(None): "null"}
    return kinds.get(type(value)) or (str(value).lower() if isinstance(value, bool) else repr(value)[:60])


def _misfits(value: object, path: str = "") -> Iterator[Note]:
    if not isinstance(value, list):
        if type(value) not in _NUMBER_TYPES:
            yield fault("not-a-number", path, f"expected a number, found {described(value)}")
    elif len(value) > _LONGEST_LIST:
        yield fault(TOO_LARGE, path, f"has {len(value):,} values, past the limit of {_LONGEST_LIST:,}")
    elif not set(map(type, value)) <= _NUMBER_TYPES:
        for index, item in enumerate(value):
            yield from _misfits(item, f"{path}[{index}]")


def _packed(value: Any) -> Array | None:
    """A row or a table of numbers, at a fifth of numpy's cost. None for anything else."""
    if type(value) is not list or not 0 < len(value) <= _LONGEST_LIST:
        return None
    rows = value if type(value[0]) is list else [value]
    if not 0 < len(rows[0]) <= _LONGEST_LIST:
        return None
    pack = struct.Struct(f"{len(rows[0])}d").pack
    try:
        table = np.frombuffer(b"".join([pack(*row) for row in rows])).reshape(len(rows), -1)
    except (struct.error, TypeError, OverflowError):
        return None
    # struct takes true and false for 1 and 0.
    doubtful = (table == table.astype(bool)).any(axis=1).tolist()
    if bool in map(type, chain.from_iterable(compress(rows, doubtful))):
        return None
    return table if rows is value else table[0]


def _array(value: Any, keys: Sequence[str] = ()) -> Array:
    """`keys` are those of an object whose values these are."""
    if (packed := _packed(value)) is not None:
        return packed
    labels = [f".{key}" for key in keys]
    found = chain.from_iterable(map(_misfits, value, labels)) if labels else _misfits(value)
    if faults := list(islice(found, MOST_LISTED)):
        raise Misfit(*faults)
    try:
        return np.array(value, dtype=np.float64)
    except OverflowError as error:
        raise Misfit(fault("out-of-range", "", "a number is too large")) from error
    except ValueError as error:
        rows = list(zip(labels or (f"[{index}]" for index in range(len(value))), value, strict=True))
        lengths = [len(row) if isinstance(row, list) else 1 for _, row in rows]
        usual = Counter(lengths).most_common(1)[0][0]
        odd = [
            fault("wrong-length", label, f"has {length} values, where the other rows have {usual}")
            for (label, _), length in zip(rows, lengths, strict=True)
            if length != usual
        ]
        raise Misfit(
            *(odd[:MOST_LISTED] or [fault("wrong-length", "", "expected rows of numbers")])
        ) from error


def _over_time(value: Any, kind: type[Series] | type[AgeSeries]) -> Series | AgeSeries:
    if not isinstance(value, dict):
        return kind(_array(value))
    keys, years = _in_order(tuple(value))
    return kind(_array([value[key] for key in keys], keys), years)


@lru_cache(16)
def _in_order(keys: tuple[str, ...]) -> tuple[tuple[str, ...], tuple[int, ...]]:
    """The keys, oldest first, and their years. Most of a file's tables have the same ones."""
    if not keys:
        raise Misfit(fault("missing-value", "", "expected at least one year"))
    if wrong := [key for key in keys if not _YEAR.fullmatch(key)]:
        raise Misfit(
            *(fault("not-a-year", f".{key}", "expected a year as the key") for key in wrong[:MOST_LISTED])
        )
    keys = tuple(sorted(keys, key=int))
    return keys, tuple(map(int, keys))


def _exactly(kind: type, name: str, *also: type) -> Any:
    def structure(value: Any, _: object) -> Any:
        if kind is int and isinstance(value, float) and value.is_integer():
            return int(value)
        if type(value) not in (kind, *also):
            raise Misfit(fault("wrong-type", "", f"expected {name}, found {described(value)}"))
        return kind(value)

    return structure


def _fertility_pattern(value: Any, _: object) -> FertilityPattern:
    if isinstance(value, str):
        return value
    if isinstance(value, dict) and "coale_trussell" in value:
        return CONVERTER.structure(value, CoaleTrussell)
    if isinstance(value, dict) and value.keys() & {"start", "end"}:
        return CONVERTER.structure(value, MovingPattern)
    return CONVERTER.structure(value, AgeSeries)


def _mortality_model(value: Any, _: object) -> MortalityModel | None:
    if isinstance(value, str) or value is None:
        return value
    if isinstance(value, dict) and value.keys() & {"male_qx", "female_qx"}:
        return CONVERTER.structure(value, MortalityPattern)
    return CONVERTER.structure(value, CustomTables)


def _date(value: Any, _: object) -> date:
    try:
        return date.fromisoformat(value)
    except (TypeError, ValueError) as error:
        raise Misfit(
            fault("not-a-date", "", f"expected a date such as 2016-07-01, found {described(value)}")
        ) from error


def _step(value: Any, _: object) -> Step:
    try:
        return step_from(value)
    except ValueError as error:
        raise Misfit(fault("damaged-file", "", str(error))) from error


def _container(kind: type, name: str, hook: Any) -> Any:
    """cattrs would take a string for a list, or fail obscurely on a list for an object."""

    def structure(value: Any, target: object) -> Any:
        if not isinstance(value, kind):
            raise Misfit(fault("wrong-type", "", f"expected {name}, found {described(value)}"))
        return hook(value, target)

    return structure


def _is_name(kind: Any) -> bool:
    return get_origin(kind) is Literal


def _has_items(kind: Any) -> bool:
    return get_origin(kind) in (dict, tuple)


def _items(value: Any, kind: Any) -> Any:
    """A list or an object of one kind of item. cattrs would gather every fault, however many."""
    is_object = get_origin(kind) is dict
    if not isinstance(value, dict if is_object else list):
        raise Misfit(
            fault(
                "wrong-type",
                "",
                f"expected {'an object' if is_object else 'a list'}, found {described(value)}",
            )
        )
    item_kind, items, errors = get_args(kind)[is_object], {}, []
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        try:
            items[key] = CONVERTER.structure(item, item_kind)
        except (Misfit, cattrs.BaseValidationError) as error:
            error.add_note(IterableValidationNote("", key, item_kind))
            errors.append(error)
            if len(errors) == MOST_LISTED:
                break
    if errors:
        raise cattrs.IterableValidationError("", errors, kind)
    return items if is_object else tuple(items.values())


def unsaved(cls: Any) -> dict[str, Any]:
    return dict.fromkeys(("sizes", "cause") if cls is Note else (), override(omit=True))


def _class_reader(cls: Any) -> Any:
    read = make_dict_structure_fn(cls, CONVERTER, _cattrs_forbid_extra_keys=True, **unsaved(cls))
    return _container(dict, "an object", read)


def _class_writer(cls: Any) -> Any:
    always = {"pattern", "sex_ratio_at_birth"} if cls.__name__ == "Fertility" else set()
    kept: dict[str, Any] = {name: override(omit_if_default=False) for name in always}
    return make_dict_unstructure_fn(cls, CONVERTER, _cattrs_omit_if_default=True, **kept, **unsaved(cls))


def _place(place: Place) -> dict[str, object]:
    # The folder says where the file was on one machine, and would make equal files differ.
    short = attrs.evolve(place, file=place.file and PureWindowsPath(place.file).name)
    return {name: value for name, value in attrs.asdict(short).items() if value is not None}


def _make_converter() -> cattrs.Converter:
    converter = cattrs.Converter(forbid_extra_keys=True, omit_if_default=True)
    converter.register_structure_hook_factory(attrs.has, _class_reader)
    converter.register_unstructure_hook_factory(attrs.has, _class_writer)
    hooks: list[tuple[Any, Any]] = [
        (Array, lambda value, _: _array(value)),
        (str | Array, lambda value, _: value if isinstance(value, str) else _array(value)),
        (
            str | SexAgeSeries,
            lambda value, _: value if isinstance(value, str) else CONVERTER.structure(value, SexAgeSeries),
        ),
        (FertilityPattern, _fertility_pattern),
        (MortalityModel | None, _mortality_model),
    ]
    for target, hook in hooks:
        converter.register_structure_hook_func(lambda kind, target=target: kind == target, hook)  # type: ignore[misc]
    # The model's checks list the choices of a name.
    converter.register_structure_hook_func(_is_name, _exactly(str, "text"))
    converter.register_structure_hook_func(_has_items, _items)
    converter.register_structure_hook(int, _exactly(int, "a whole number"))
    converter.register_structure_hook(float, _exactly(float, "a number", int))
    converter.register_structure_hook(str, _exactly(str, "text"))
    converter.register_structure_hook(date, _date)
    converter.register_structure_hook(Step, _step)
    converter.register_unstructure_hook(Step, plain_step)
    for kind in (Series, AgeSeries):
        converter.register_structure_hook(kind, _over_time)
    # The writer spells a whole table in one step.
    converter.register_unstructure_hook_func(
        lambda kind: kind in (Array, np.ndarray, Series, AgeSeries), lambda numbers: numbers
    )
    converter.register_unstructure_hook(date, date.isoformat)
    converter.register_unstructure_hook(Place, _place)
    return converter


CONVERTER = _make_converter()


def structure(value: Any, kind: Any) -> Any:
    return CONVERTER.structure(value, kind)


def saved_results(projection: Projection, results: Results) -> SavedResults:
    tables: dict[str, Any] = {
        name: SexAgeSeries.from_array(values, results.years)
        for name in RESULTS_BY_AGE
        if (values := getattr(results, name)) is not None
    }
    births = results.births
    return SavedResults(
        assumptions_checksum=assumptions_checksum(projection),
        notes=results.notes,
        births=None if births is None else Series(births, results.years),
        indicators=results.indicators,
        **tables,
    )


def restored_results(saved: SavedResults) -> Results:
    years = saved.population.male.years or ()
    faults = []

    def rows(path: str, series: Series | AgeSeries) -> Array:
        if not series.years or series.years != years or series.is_constant:
            faults.append(
                fault("wrong-length", path, "expected an entry for each year of the results, keyed by year")
            )
        return series.values

    tables: dict[str, Any] = {"births": saved.births and rows("results.births", saved.births)}
    for name in RESULTS_BY_AGE:
        if table := getattr(saved, name):
            male, female = (
                rows(f"results.{name}.male", table.male),
                rows(f"results.{name}.female", table.female),
            )
            if male.shape != female.shape or male.ndim != 2:
                faults.append(
                    fault("wrong-length", f"results.{name}", "male and female need the same years and ages")
                )
            else:
                tables[name] = np.stack((male, female), axis=1)
    if faults:
        raise PopbridgeError(faults)
    return Results(years=years, indicators=saved.indicators, notes=saved.notes, **tables)
