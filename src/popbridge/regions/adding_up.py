"""The factors that make districts add up to the nation, and how far their own rates give way."""

from collections.abc import Iterator, Sequence

from attrs import evolve

from popbridge.aggregation.compatibility import inherited
from popbridge.aggregation.control import Factors, control_factors
from popbridge.aggregation.tally import Tally, events_tally, tally_of
from popbridge.demography.survival import ratio
from popbridge.errors import Note, Place, detail, warning
from popbridge.io.files import Progress
from popbridge.model import Projection
from popbridge.regions.recipe import District, Recipe

_NOTABLE = 0.005


def factors_to_add_up(
    recipe: Recipe,
    districts: Sequence[District],
    control: Projection,
    notes: list[Note],
    progress: Progress | None,
) -> Factors:
    """One pass over the districts, which keeps only their sum."""
    total: Tally | None = None
    births = []
    said: list[Note] = []
    for done, run in enumerate(recipe.runs(districts), 1):
        district, region, tally = run.district, run.projection, events_tally(run.figures())
        total = tally if total is None else total + tally
        births.append(tally.by_year["births_by_mother"])
        assert region.results is not None
        said += (
            evolve(note, place=Place(field=district.name))
            for note in region.results.notes
            if _is_own(note, district)
        )
        if progress:
            progress(done, len(districts))
    assert total is not None
    whole = tally_of(control)
    factors = control_factors(total, births, whole, control.method, notes)
    notes += inherited(said)
    has_own = recipe.schedules is not None or any(district.levels for district in districts)
    notes += _scaling_notes(total, whole.restated(total.years, total.age_count), control.step, has_own)
    return factors


def _is_own(note: Note, district: District) -> bool:
    """The emigration that was given for this district could not be met."""
    track = district.levels.get("net_migration")
    return note.code == "trimmed" and track is not None and not track.is_ratio


def _scaling_notes(total: Tally, whole: Tally, step: int, has_own: bool) -> Iterator[Note]:
    """How far the districts' rates give way. Counts would also show what earlier years' scaling did."""
    if len(total.years) < 2:
        return
    people = ratio(whole.by_age["population"], total.by_age["population"], 1)
    changes = {
        "fertility": ratio(whole.mean("fertility").sum(axis=1), total.mean("fertility").sum(axis=1), 1) - 1,
        "death rates": ratio(
            whole.by_age["deaths"].sum(axis=(1, 2)), (total.by_age["deaths"] * people).sum(axis=(1, 2)), 1
        )
        - 1,
    }
    most = {name: float(max(change[1:], key=abs)) for name, change in changes.items()}
    moved = (whole.by_age["migrants"] - total.by_age["migrants"]).sum(axis=(1, 2))[1:] / step
    migrants = float(max(moved, key=abs))
    message = (
        f"to add up to the nation, the regions' fertility was changed by up to {most['fertility']:+z.1%}, "
        f"their death rates by up to {most['death rates']:+z.1%}, and their summed net migration by up to "
        f"{migrants:+z,.0f} people a year"
    )
    is_notable = max(map(abs, most.values())) >= _NOTABLE or (has_own and abs(migrants) >= 1)
    yield (warning if is_notable else detail)("rates-scaled", message)
