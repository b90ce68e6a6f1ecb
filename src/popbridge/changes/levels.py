"""Which assumptions have a level that can be changed, by name."""

from attrs import evolve

from popbridge.changes.fertility import keeping_pattern
from popbridge.changes.migration import HALF_OF_EACH_SEX, changed_net_migration
from popbridge.changes.mortality import changed_life_expectancy
from popbridge.changes.series_operations import Change
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.model import SEXES, Projection, Series, SexAgeSeries, Urban
from popbridge.model.phrases import listed
from popbridge.model.quantities import replace_at, value_at

# Named as the indicators are. One that ends in no sex stands for both.
EDITABLE = (
    *("tfr", "sex_ratio_at_birth", "e0", "e0_male", "e0_female"),
    *("net_migration", "net_migration_male", "net_migration_female", "extra_deaths", "percent_urban"),
)
_PATHS = {
    "tfr": "fertility.tfr",
    "sex_ratio_at_birth": "fertility.sex_ratio_at_birth",
    "percent_urban": "urban.percent",
}


def changed(projection: Projection, name: str, change: Change, notes: list[Note]) -> Projection:
    """The projection with one of the `EDITABLE` assumptions changed."""
    stem, _, sex = name.rpartition("_")
    stem, sexes = (stem, (sex,)) if sex in SEXES else (name, SEXES)
    if stem == "e0":
        if len(sexes) > 1 and change.operation in ("set", "interpolate") and change.value is not None:
            raise PopbridgeError(
                "life expectancy must be set for each sex; give e0_male and e0_female",
                Place(field=name),
                code="conflicting-arguments",
            )
        return changed_life_expectancy(projection, sexes, change, notes)
    if stem == "net_migration":
        if len(sexes) > 1 and change.operation != "multiply" and change.value and change.value.values.any():
            change = evolve(change, value=Series(change.value.values / 2, change.value.years))
            notes.append(detail("migrants-halved", HALF_OF_EACH_SEX, Place(field=name)))
        for sex in sexes:
            projection = changed_net_migration(projection, sex, change, notes)
        return projection
    if name == "extra_deaths":
        return _extra_deaths(projection, change)
    if name == "percent_urban" and projection.urban is None:
        return _with_urban_split(projection, change, notes)
    old = value_at(projection, _PATHS[name])
    if old is None:
        by_growth = name == "percent_urban"
        cause = "its urban share follows from growth rates" if by_growth else "it has no such assumption"
        raise PopbridgeError(
            f"this value cannot be edited in this projection, because {cause}",
            Place(field=name),
            code="missing-assumption",
        )
    edited = replace_at(projection, _PATHS[name], change.on_series(old, projection.years))
    kept = [year for year in projection.years if year not in change.span]
    return keeping_pattern(projection, edited, kept, notes) if name == "tfr" else edited


def _with_urban_split(projection: Projection, change: Change, notes: list[Note]) -> Projection:
    """A split is for every year, so the years outside the change take its nearest share."""
    percent, span, place = change.value, change.span, Place(field="urban")
    if change.operation != "set" or percent is None:
        message = "this projection has no urban and rural split to change; `set=` adds one"
        raise PopbridgeError(message, Place(field="percent_urban"), code="no-urban-split")
    if span != projection.years:
        percent = Series(percent.dense(span), span)
        ends = [f"{percent.values[0]:g}% before {span[0]}"] * (span[0] > projection.first_year)
        ends += [f"{percent.values[-1]:g}% after {span[-1]}"] * (span[-1] < projection.final_year)
        message = (
            f"the urban share is needed in every year, so it was taken to be {listed(ends)}; to change "
            f"that, give a share for {projection.first_year} and for {projection.final_year} too"
        )
        notes.append(warning("urban-share-held", message, place))
    message = (
        "an urban and rural split was added, with the same urban share at every age and for both sexes; "
        "use the urban figures by age with care, because towns usually have more young adults"
    )
    notes.append(warning("urban-split-added", message, place))
    return evolve(projection, urban=Urban(percent=percent))


def _extra_deaths(projection: Projection, change: Change) -> Projection:
    extra, place = projection.extra_deaths, Place(field="extra_deaths")
    if extra is None:
        raise PopbridgeError(
            "this projection has no AIDS or other extra deaths to edit", place, code="missing-assumption"
        )
    if not change.scales:
        raise PopbridgeError(
            "extra deaths are given by age, so they can only be multiplied, or set to 0",
            place,
            code="conflicting-arguments",
        )
    male, female = (change.on_ages(old, projection.years) for old in (extra.male, extra.female))
    return evolve(projection, extra_deaths=SexAgeSeries(male, female))
