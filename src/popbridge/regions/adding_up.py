"""The factors that make districts add up to the nation, and how far their own rates give way."""

from collections.abc import Iterator, Sequence

from attrs import define, evolve, field

from popbridge.aggregation.compatibility import inherited
from popbridge.aggregation.control import Factors, control_factors, scaled
from popbridge.aggregation.tally import Tally, events_tally, tally_of
from popbridge.analysis.yearly_figures import Figures
from popbridge.changes.series_operations import step_ends
from popbridge.demography.survival import ratio
from popbridge.errors import Note, Place, detail, warning
from popbridge.io.files import Progress
from popbridge.model import Array, Projection
from popbridge.regions.fitting import MOST_ROUNDS, Fit, life_expectancies_in, missed_notes
from popbridge.regions.levels import Track
from popbridge.regions.recipe import District, Recipe, Run, naming

_NOTABLE = 0.005
# Of the people. With more than this on fixed paths, the rest would have to change over twice as much.
_MOST_ON_PATHS = 0.5


def scaled_run(run: Run, factors: Factors) -> Projection:
    with naming(run.district.name):
        return scaled(run.projection, factors, events_tally(run.figures()))


@define
class _Sum:
    """All that is kept of the districts that were added."""

    total: Tally | None = None
    births: list[Array] = field(factory=list)
    notes: tuple[Note, ...] = ()

    def add(self, run: Run) -> None:
        tally = events_tally(run.figures())
        self.total = tally if self.total is None else self.total + tally
        self.births.append(tally.by_year["births_by_mother"])
        own = (note for note in run.projection.all_notes if _is_own(note, run.district))
        self.notes += tuple(evolve(note, place=Place(field=run.district.name)) for note in own)


def added_up(
    recipe: Recipe,
    districts: Sequence[District],
    control: Projection,
    notes: list[Note],
    progress: Progress | None,
) -> tuple[list[District], Factors]:
    """The districts and their factors. One with a path is set off against them, so that it keeps its path."""
    done, whole = list(districts), tally_of(control)
    fits = _fits_for_paths(recipe, done, notes)
    others = _Sum()
    for count, run in enumerate(recipe.runs([one for row, one in enumerate(done) if row not in fits]), 1):
        others.add(run)
        if progress:
            progress(count, len(done) - len(fits))
    for rounds_left in reversed(range(MOST_ROUNDS)):
        summed, said = evolve(others, births=[*others.births]), list[Note]()
        on_paths = [done[row] for row in fits]
        for run in recipe.runs(on_paths):
            summed.add(run)
        assert summed.total is not None
        total = summed.total
        factors = control_factors(total, summed.births, whole, control.method, said)
        better = {
            row: fit.improved(run.district, Figures(scaled_run(run, factors)))
            for (row, fit), run in zip(fits.items(), recipe.runs(on_paths), strict=True)
        }
        if not rounds_left or all(fit.is_done for fit in fits.values()):
            break
        done = [better.get(row, one) for row, one in enumerate(done)]
    notes += (
        *said,
        *inherited(summed.notes),
        *missed_notes(done, fits, "that those figures are possible beside the nation's"),
    )
    has_own = recipe.schedules is not None or any(one.levels for one in done)
    whole = whole.restated(total.years, total.age_count)
    notes += _scaling_notes(total, whole, control.step, has_own, bool(fits))
    return done, factors


def _fits_for_paths(recipe: Recipe, districts: list[District], notes: list[Note]) -> dict[int, Fit]:
    """Each aims at the figures that its district has before scaling, and the district starts from those."""
    held: dict[int, list[str]] = {}
    everyone = sum(one.people.sum() for one in districts)
    for words in ("TFR", "life expectancy"):
        paths = {row: names for row, one in enumerate(districts) if (names := _paths_of(one, words == "TFR"))}
        if (share := sum(districts[row].people.sum() for row in paths) / everyone) > _MOST_ON_PATHS:
            message = (
                f"the regions that have their own {words} by year have {share:.0%} of the people. The other "
                "regions are too small to make up the difference from the nation, so those figures were "
                "scaled too; to keep them as given, leave out `add_up=True`"
            )
            notes.append(warning("paths-scaled", message, sizes=[share], cause=words))
            continue
        for row, names in paths.items():
            held.setdefault(row, []).extend(names)
    years, step, fits = recipe.nation.years, recipe.nation.step, {}
    for (row, names), run in zip(held.items(), recipe.runs([districts[row] for row in held]), strict=True):
        figures, rows = run.figures(), step_ends(years, step) // step
        typed = {name: Track(tuple(figures[name][rows].tolist()), tuple(years)) for name in names}
        districts[row] = evolve(run.district, levels={**run.district.levels, **typed})
        fits[row] = Fit(recipe, typed)
    return fits


def _paths_of(district: District, of_tfr: bool) -> list[str]:
    levels = district.levels if district.people.any() else {}
    names = ["tfr"] if of_tfr else life_expectancies_in(levels)
    return [name for name in names if name in levels and len(levels[name].years) > 1]


def _is_own(note: Note, district: District) -> bool:
    """The emigration that was given for this district could not be met."""
    track = district.levels.get("net_migration")
    return note.code == "trimmed" and track is not None and not track.is_ratio


def _scaling_notes(total: Tally, whole: Tally, step: int, has_own: bool, has_paths: bool) -> Iterator[Note]:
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
    message += ". Regions with their own TFR or life expectancy by year kept those figures" * has_paths
    message += "; to keep the regions' rates unchanged, leave out `add_up=True`"
    is_notable = max(map(abs, most.values())) >= _NOTABLE or (has_own and abs(migrants) >= 1)
    yield (warning if is_notable else detail)("rates-scaled", message)
