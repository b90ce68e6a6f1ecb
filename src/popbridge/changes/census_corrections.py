"""Smoothing a census's ages and replacing its children, where the user asks for it."""

import numpy as np
from attrs import frozen

from popbridge.changes.children import CHILD_AGES, EarlierRates
from popbridge.demography.age_accuracy import is_heaped, sawtooth, whipple
from popbridge.demography.names import SEXES, SMOOTHINGS, Smoothing
from popbridge.demography.smoothing import smooth_groups, smooth_single_ages, smoothed_ages
from popbridge.demography.survival import ratio
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.model import Array
from popbridge.model.phrases import listed, percent

# Every method that keeps the total also keeps it within each range of ages that starts at one of these.
_KEPT_RANGES = (0, 10, 70, 80)
# Of the people. Heaping in areas with fewer than this is no reason to smooth all of them.
_NOTABLE_SHARE = 0.05
_ROUNDS = 30
_NOBODY = 1e-30


@frozen
class Corrections:
    """Counts are persons by [sex, age] in groups `width` years wide, and the last group is open."""

    smooth: Smoothing | None = None
    adjust_children: bool = False

    def __attrs_post_init__(self) -> None:
        if self.smooth not in (None, *SMOOTHINGS):
            message = f"`smooth=` takes one of {', '.join(SMOOTHINGS)}, not {self.smooth!r}"
            raise PopbridgeError(message, code="unknown-name")
        if self.adjust_children not in (True, False):
            message = f"`adjust_children=` is True or False, not {self.adjust_children!r}"
            raise PopbridgeError(message, code="wrong-type")

    def __bool__(self) -> bool:
        return bool(self.smooth or self.adjust_children)

    def refuse(self, reason: str) -> None:
        """For a call that has no census to correct."""
        if self:
            name = "`smooth=`" if self.smooth else "`adjust_children=`"
            raise PopbridgeError(f"{name} corrects a census by age, but {reason}", code="argument-not-used")

    def smoothed(self, counts: Array, width: int) -> Array:
        """`counts` may have more axes in front."""
        if self.smooth is None:
            return counts.astype(float)
        return (smooth_single_ages if width == 1 else smooth_groups)(counts, self.smooth)[0]

    def applied(self, counts: Array, width: int, rates: EarlierRates | None, place: Place) -> Array:
        """The children are estimated from the smoothed women, by `rates`."""
        people = self.smoothed(counts, width)
        if rates:
            people[:, : CHILD_AGES // width] = rates.children(people, width, place)
        return people

    def shared_out(self, parts: Array, whole: Array, width: int) -> Array:
        """The counted `parts` [part, sex, age], corrected so that they add up to their corrected `whole`.

        Each part is smoothed by itself. It keeps its counted share of the children aged 0-4 and 5-9, because
        that share shows its own fertility.
        """
        people, young = self.smoothed(parts, width), CHILD_AGES // width
        sizes = parts.sum(axis=(1, 2), keepdims=True) * _NOBODY
        if self.adjust_children:
            counted = np.add.reduceat(parts[..., :young], [0, young // 2], axis=-1) + sizes
            shares = ratio(counted, counted.sum(axis=0), 0).repeat(young // 2, axis=-1)
            people[..., :young] = shares * whole[:, :young]
        if self.smooth is None:
            return people
        # Two of the methods are not linear, so the smoothed parts add up only nearly.
        count = parts.shape[-1]
        is_start = np.isin(width * np.arange(count), _KEPT_RANGES) | (np.arange(count) == count - 1)
        starts, range_of = np.flatnonzero(is_start), is_start.cumsum() - 1
        totals = np.add.reduceat(people, starts, axis=-1)
        people += sizes
        for _ in range(_ROUNDS):
            people *= ratio(totals, np.add.reduceat(people, starts, axis=-1), 0)[..., range_of]
            people *= ratio(whole, people.sum(axis=0), 0)
        return people

    def source_note(self, counts: Array, people: Array, width: int) -> str:
        """Sentences to follow the source note of the `counts`, which were corrected to `people`."""
        done = [self._smoothing_done(counts, people, width)] if self.smooth else []
        done += [_children_done(counts, people, width)] if self.adjust_children else []
        return "".join(f" {one[0].upper()}{one[1:]}." for one in done)

    def notes(
        self, counts: Array, people: Array, width: int, rates: EarlierRates | None, place: Place
    ) -> list[Note]:
        """What was done, and whether the ages should be smoothed. The arrays may be [part, sex, age]."""
        whole, notes = counts.reshape(-1, *counts.shape[-2:]).sum(axis=0), []
        if self.smooth:
            failed = (smooth_single_ages if width == 1 else smooth_groups)(whole, self.smooth)[1].any(axis=0)
            kept = listed([f"{age}-{age + 4}" for age in 5 * np.flatnonzero(failed)])
            message = self._smoothing_done(counts, people, width)
            if kept:
                message += f". The method fails at ages {kept} for one or both sexes, and was not used there"
            message += "; leave out `smooth=` if the peaks are real, such as baby booms"
            share = self._moved(counts, people, width)[0] / (whole.sum() or 1)
            notes.append(warning("census-smoothed", message, place, sizes=[share]))
        else:
            advice = "`smooth='arriaga'` or another method of smoothing reduces the false peaks"
            notes += heaping_notes(whole, width, advice, place) or _regional_notes(
                counts, width, advice, place
            )
        if rates:
            tfr = 5 * rates.fertility.sum(axis=-1)
            message = (
                f"{_children_done(counts, people, width)}. The estimate uses a TFR of {tfr[1]:.2f} for ages "
                f"0-4 and {tfr[2]:.2f} for ages 5-9; check these TFRs for their years of birth"
            )
            added = (people - counts)[..., : CHILD_AGES // width].sum() / (whole.sum() or 1)
            notes += [warning("children-adjusted", message, place, sizes=[added]), *rates.notes]
        return notes

    def _moved(self, counts: Array, people: Array, width: int) -> tuple[float, float]:
        """The people who changed their age, and the change in the total. Replaced children are left out."""
        change = (people - counts)[..., self.adjust_children * CHILD_AGES // width :]
        return float(np.abs(change).sum() - np.abs(change.sum(axis=-1)).sum()) / 2, float(change.sum())

    def _smoothing_done(self, counts: Array, people: Array, width: int) -> str:
        assert self.smooth is not None
        ages = smoothed_ages(self.smooth, width * (counts.shape[-1] - 1))
        moved, added = self._moved(counts, people, width)
        share = percent(abs(moved) / (counts.sum() or 1))
        first = max(ages[0], self.adjust_children * CHILD_AGES)
        return (
            f"the five-year groups of ages {first}-{ages[-1]} were smoothed by the {self.smooth} method"
            + ", and the single ages by Beers' formula" * (width == 1)
            + f". This moved {moved:z,.0f} people ({share}) to another age"
            + f", and changed the total by {added:+,.0f}" * (abs(added) >= 0.5)
        )


def _children_done(counts: Array, people: Array, width: int) -> str:
    young = CHILD_AGES // width
    younger, older = (people - counts)[..., :young].reshape(-1, 2, young // 2).sum(axis=(0, 2))
    added, counted = younger + older, counts[..., :young].sum()
    share = f" ({percent(abs(added) / counted)} of those counted)" if counted else ""
    return (
        "the children under 10 were estimated from the women, fertility and mortality (BASEPOP). This "
        f"{'removed' if added < 0 else 'added'} {abs(added):,.0f} children{share}: {younger:+z,.0f} at ages "
        f"0-4 and {older:+z,.0f} at ages 5-9"
    )


def heaping_notes(counts: Array, width: int, advice: str, place: Place) -> list[Note]:
    """A warning, if the ages of the counts [sex, age] are heaped."""
    if not is_heaped(counts, width):
        return []
    if width == 1:
        by_sex = {sex: one for sex, one in zip(SEXES, whipple(counts), strict=True) if np.isfinite(one)}
        size = max(abs(one / 100 - 1) for one in by_sex.values())
        indices = listed([f"{one:.0f} for {sex}s" for sex, one in by_sex.items()])
        evidence = f"Whipple's index is {indices}, and should be near 100"
    else:
        size = np.median(sawtooth(counts.sum(axis=0)))
        evidence = (
            f"the groups 40-44, 50-54 and so on are about {size:.0%} too large, and the others too small"
        )
    return [warning("census-heaped", f"the ages are heaped: {evidence}; {advice}", place, sizes=[size])]


def heaped_areas_note(heaped: int, count: int, which: str, advice: str, place: Place) -> Note:
    message = f"the ages are heaped in {heaped:,} of the {count:,} areas, {which}; {advice}"
    return warning("census-heaped", message, place, sizes=[heaped / count], cause="areas")


def _regional_notes(counts: Array, width: int, advice: str, place: Place) -> list[Note]:
    """The sum of the areas can hide the heaping in some of them."""
    heaped = [one.sum() for one in counts if is_heaped(one, width)] if counts.ndim > 2 else []
    if (share := sum(heaped) / (counts.sum() or 1)) < _NOTABLE_SHARE:
        return []
    return [
        heaped_areas_note(len(heaped), len(counts), f"which have {share:.0%} of the people", advice, place)
    ]
