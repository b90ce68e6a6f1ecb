"""What a format could not hold of a projection, worked out before the output is opened.

Each thing that is not held is a detail. What they do to the numbers, all together, is one warning. So is the
loss of whole assumptions, and that of other modules' data.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from attrs import field, frozen

from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.formats.declaration import Format, Target
from popbridge.io.source import Source
from popbridge.model import SEXES, Projection, Results
from popbridge.model.ages import age_labels
from popbridge.model.phrases import listed

# Spreadsheets keep 15 to 17 digits.
_ROUNDING = 1e-12
_NATIVE = "json"
_KEEP_ORIGINAL = "; keep the original file if you need that"
_KEEP_EXACT = "to keep the projection exactly, also save it as .pjn.json"
# Smaller gaps in the total, and at any one age, are not worth a warning.
_SMALL_IN_ALL, _SMALL_AT_ONE_AGE = 1e-5, 1e-3
# The topics that decide a re-run, and how a change in each is put.
_CAUSES = {
    "method": "the method differs",
    "population": "the base population has other ages",
    "tfr": "the TFR differs",
    "fertility_shares": "fertility is put into other age groups",
    "sex_ratio_at_birth": "the sex ratio at birth differs",
    "survival": "the survival ratios differ",
    "migration": "migration is put into other age groups",
    "migration_rates": "migration rates become counts",
    "extra_deaths": "AIDS and other extra deaths are left out",
}
# The writers' warnings that state their own effect, and the topic of each.
_RESTATED = {
    "method-restated": "method",
    "open-age-moved": "population",
    "rates-as-counts": "migration_rates",
}
_ASSUMPTIONS = (_CAUSES.keys() - {"method"}) | {"urban"}
_FOLDED = "AIDS and other extra deaths are included in the survival ratios"


def losses_of(
    projection: Projection, chosen: Format, written: Source, target: Target, said: Sequence[Note] = ()
) -> Iterator[Note]:
    """What the format does not declare, and what fails to come back when the bytes are read again.

    `said` are the writer's own notes. What they have warned of is not warned of again.
    """
    try:
        back = chosen.read(written, []) if chosen.read and chosen.name != _NATIVE else None
    except PopbridgeError as error:
        message = (
            "nothing was written, because popbridge could not read the new file back; save the projection as "
            ".pjn.json"
        )
        raise PopbridgeError(
            [*error.faults, Note(message, written.place, code="not-readable-again")]
        ) from error
    if chosen.name != _NATIVE:
        yield from _topic_losses(projection, back, chosen, written, said)
    yield from _carried_losses(projection, back, chosen, target, said)


def _warned_of(said: Sequence[Note]) -> set[str | None]:
    return {_RESTATED.get(note.code, note.place.field) for note in said if note.level == "warning"}


def _carried_losses(
    projection: Projection, back: Projection | None, chosen: Format, target: Target, said: Sequence[Note]
) -> Iterator[Note]:
    carried, place = projection.carried, Place(field="other_modules")
    if not (carried and carried.description):
        return
    if not (back and back.carried and back.carried.description == carried.description):
        fits = not chosen.takes_template and carried.template and carried.template.accepts(projection)
        advice = (
            "; keep the original file, to write the projection back into it with `template=`"
            if fits
            else _KEEP_ORIGINAL
        )
        # Only a file with other modules can be a template.
        kind = warning if carried.template and place.field not in _warned_of(said) else detail
        yield kind("not-held", f"{chosen.name} does not hold {carried.description}{advice}", place)
    elif target.template and target.template.data not in carried.files:
        message = (
            "the new file has the template's other modules, such as its HIV inputs, and not those of the "
            "source file; to keep the source's own modules, do not give a template"
        )
        yield warning("modules-replaced", message, place)


def _topic_losses(
    projection: Projection, back: Projection | None, chosen: Format, written: Source, said: Sequence[Note]
) -> Iterator[Note]:
    from popbridge.analysis.topics import contents, differences
    from popbridge.changes.year_labels import dated_by_method
    from popbridge.model.topics import TOPICS

    if chosen.dated_by_method:
        given, projection = projection, dated_by_method(projection, [])
        for topic in ("population", "method"):
            if getattr(projection, topic) != getattr(given, topic):
                message = f"{chosen.name} does not hold {TOPICS[topic]} with this base date"
                yield detail("not-held-exactly", message, Place(field=topic))
    before = contents(projection)
    after = contents(back) if back else {topic: before[topic] for topic in before if topic in chosen.holds}
    if back is None and projection.scale == "units":
        del before["scale"]
    changed = {one.topic for one in differences(before, after, _ROUNDING)}
    lost = [topic for topic in before if topic not in after or topic in changed]

    taken = chosen.rerun(back, written) if back and chosen.rerun and back != projection else back
    rerun_gap, warned = None, _warned_of(said)
    if taken and taken.can_run and projection.can_run and (taken is not back or _CAUSES.keys() & lost):
        from popbridge.engine.running import run

        rerun = run(taken).results
        further = rerun_gap = _gap(run(projection).results, rerun)
        told = {_RESTATED[note.code] for note in said if note.code in _RESTATED}
        if told and rerun_gap:
            further = _gap(run(_restated(projection, taken, told)).results, rerun)
        if further:
            lead, cause = "apart from those changes, " * bool(told), _because(lost, told)
            message = (
                f"{lead}a re-run from this file's inputs alone gives {further.words}{cause}; {_KEEP_EXACT}"
            )
            yield warning("rerun-differs", message, sizes=further.sizes, cause=lead + cause)
            warned |= _CAUSES.keys()
    if back and "results_population" in changed:
        stored_gap = _gap(projection.results, back.results)
        if stored_gap and stored_gap != rerun_gap:
            message = (
                f"compared with the source, the results in this file have {stored_gap.words}; {_KEEP_EXACT}"
            )
            yield warning("results-differ", message, sizes=stored_gap.sizes)
    if gone := [TOPICS[topic] for topic in lost if topic not in after and topic in _ASSUMPTIONS - warned]:
        yield warning("assumptions-not-held", f"{chosen.name} does not hold {listed(gone)}; {_KEEP_EXACT}")

    for topic in lost:
        in_part = topic in changed and topic in chosen.holds
        message = f"{chosen.name} does not hold {TOPICS[topic]}{' exactly' * in_part}"
        yield detail("not-held-exactly" if in_part else "not-held", message, Place(field=topic))


def _restated(projection: Projection, like: Projection, told: set[str]) -> Projection:
    """With only those changes that the writer has warned of."""
    from popbridge.changes.single_years import in_single_years

    people = (like if "population" in told else projection).population
    assert people is not None
    return in_single_years(
        projection, people.open_age, [], ((like if "method" in told else projection).method,)
    )


def _because(lost: list[str], told: set[str]) -> str:
    causes = {topic: cause for topic, cause in _CAUSES.items() if topic in lost}
    if "population" in causes or "method" in causes:
        causes.pop("survival", None)
    elif causes.keys() >= {"survival", "extra_deaths"}:
        del causes["extra_deaths"]
        causes["survival"] = _FOLDED
    rest = [cause for topic, cause in causes.items() if topic not in told]
    return f", because {listed(rest)}" if rest else ""


@frozen
class _Gap:
    words: str
    sizes: tuple[float, ...] = field(eq=False)


def _gap(ours: Results | None, theirs: Results | None) -> _Gap | None:
    """How many more or fewer people `theirs` has; None if that is next to none."""
    from popbridge.analysis.verify import largest_gap
    from popbridge.model.ages import in_common_ages

    if ours is None or theirs is None:
        return None
    years, own_rows, other_rows = np.intersect1d(ours.years, theirs.years, return_indices=True)
    if not len(years):
        return None
    own, other = in_common_ages([ours.population[own_rows], theirs.population[other_rows]])
    totals = own.sum(axis=(1, 2)), other.sum(axis=(1, 2))
    in_all, (row,) = largest_gap(*totals)
    at_one_age, (year, sex, age) = largest_gap(own, other)
    if in_all < _SMALL_IN_ALL and at_one_age < _SMALL_AT_ONE_AGE:
        return None
    people = totals[1][row] - totals[0][row]
    text = "the same total"
    if abs(people) >= 0.5:
        share = f"{in_all:.2%}" if in_all >= 5e-5 else "under 0.01%"
        text = f"{abs(people):,.0f} {'more' if people > 0 else 'fewer'} people in {years[row]} ({share})"
    if at_one_age >= max(2 * in_all, _SMALL_AT_ONE_AGE):
        sign = "more" if other[year, sex, age] > own[year, sex, age] else "fewer"
        label = age_labels(own.shape[-1])[age]
        text += f", and at worst {at_one_age:.1%} {sign} {SEXES[sex]}s aged {label} in {years[year]}"
    return _Gap(text, (in_all, people, at_one_age))
