"""QFIVE and CEBCS: child mortality from children ever born and surviving, by Brass's method."""

from collections.abc import Mapping, Sequence

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from popbridge.demography.names import COALE_DEMENY_FAMILIES, SEXES, UN_FAMILIES
from popbridge.demography.published import Floats, check_choice
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.methods.mortpak import checks
from popbridge.methods.mortpak.data import coefficients as published
from popbridge.methods.mortpak.model_levels import beyond_note, both_sexes, chosen_families, ladder
from popbridge.summaries import summarised

TERMS = ("k_a", "k_b", "k_c", "t_a", "t_b", "t_c")
DURATIONS = range(0, 35, 5)

_X_BY_AGE = (1, 2, 3, 5, 10, 15, 20)
_X_BY_DURATION = (2, 3, 5, 10, 15, 20, 25)
_FORMS = (
    "give the numbers of women and two of born, surviving and dead, or give mean_born and either "
    "mean_surviving or proportion_dead"
)


@summarised
@frozen(kw_only=True, eq=False)
class Children:
    """Reports by five-year group of women, in one of QFIVE's five forms.

    Give the totals `women` and two of `born`, `surviving` and `dead`; or `mean_born` for each woman, with
    `mean_surviving` or `proportion_dead`. Of the seven groups, the first three are required.
    """

    women: ArrayLike | None = None
    born: ArrayLike | None = None
    surviving: ArrayLike | None = None
    dead: ArrayLike | None = None
    mean_born: ArrayLike | None = None
    mean_surviving: ArrayLike | None = None
    proportion_dead: ArrayLike | None = None


@frozen
class ChildEstimate:
    """From the women whose age, or duration of marriage, starts at `group`: the chance `qx` of dying by `x`.

    The last four fields come from the family's life table that has this q(x). A figure that cannot be
    estimated is None.
    """

    family: str
    group: int
    mean_born: float
    proportion_dead: float
    multiplier: float
    x: int
    qx: float | None
    years_before: float
    date: float
    q0_1: float | None
    q1_4: float | None
    q0_5: float | None
    e0: float | None


@summarised
@frozen
class ChildMortality:
    estimates: tuple[ChildEstimate, ...]
    notes: tuple[Note, ...]


def qfive(
    children: Children,
    date: float,
    mean_age: float | None = None,
    *,
    sex: str = "both",
    sex_ratio_at_birth: float = 105,
    families: Sequence[str] | None = None,
    extended: bool = False,
) -> ChildMortality:
    """Child mortality from children ever born and dead, by age of mother, 15-19 to 45-49.

    The Coale-Demeny families take Trussell's equations, and the UN families Palloni and Heligman's.

    Other figures are looked up in the model tables, whereas MORTPAK's manual mentions regressions. When
    the data are for both sexes, boys and girls are given the same life expectancy.

    Args:
        children: The reports of three to seven groups of women.
        date: The date of the survey, as a decimal year.
        mean_age: The mean age of mothers at a birth, in years. The UN families need it.
        sex: The sex of the children: "male", "female" or "both".
        sex_ratio_at_birth: Boys per 100 girls.
        families: Use only these model families, such as ["cd-west"].
        extended: Use the model tables that reach a life expectancy of 100, not 80.

    >>> children = Children(mean_born=[0.16, 0.98, 2.24], proportion_dead=[0.079, 0.109, 0.124])
    >>> last = qfive(children, 1974.3, families=["cd-west"]).estimates[2]
    >>> last.x, round(last.qx, 2)
    (3, 0.13)
    """
    names, notes = chosen_families(families), []
    if mean_age is not None:
        checks.number("`mean_age=`", mean_age, 18, 40)
    elif not families:
        names = list(COALE_DEMENY_FAMILIES)
        message = "the UN families were left out, because they need the mean age of childbearing, `mean_age=`"
        notes.append(detail("un-families-left-out", message))
    elif set(names) & set(UN_FAMILIES):
        raise PopbridgeError(
            "the UN families need the mean age of childbearing, `mean_age=`", code="missing-argument"
        )
    table = published("children")
    equations = {name: np.array([table[f"{name} {term}"] for term in TERMS]) for name in names}
    for name in set(names) & set(UN_FAMILIES):
        equations[name][0] += table[f"{name} k_d"] * (mean_age or 0)
    return _estimated(children, date, equations, False, sex, sex_ratio_at_birth, extended, notes)


def cebcs(
    children: Children,
    date: float,
    mean_age: float | None = None,
    *,
    by: str = "age",
    coefficients: Mapping[str, ArrayLike] | None = None,
    sex: str = "both",
    sex_ratio_at_birth: float = 105,
    families: Sequence[str] | None = None,
    extended: bool = False,
) -> ChildMortality:
    """QFIVE by age, or the same by duration of marriage, 0-4 to 30-34, with your coefficients.

    The coefficients are in Manual X, tables 56 and 57, or Palloni and Heligman (1985). With P1 to P3 the
    first mean parities, q(x) is the proportion dead times k_a + k_b P1/P2 + k_c P2/P3, for x = 2, 3, 5, 10,
    15, 20 and 25. It refers to t_a + t_b P1/P2 + t_c P2/P3 years before the survey.

    Args:
        children: The reports of three to seven groups of women.
        date: The date of the survey, as a decimal year.
        mean_age: The mean age of mothers at a birth, in years. The UN families need it.
        by: "age" or "duration".
        coefficients: For each family, [duration, 6]: k_a, k_b, k_c, t_a, t_b, t_c. The multiplier is
            k_a + k_b P1/P2 + k_c P2/P3, and the years before the survey are t_a + t_b P1/P2 + t_c P2/P3.
        sex: The sex of the children: "male", "female" or "both".
        sex_ratio_at_birth: Boys per 100 girls.
        families: Use only these model families, such as ["cd-west"].
        extended: Use the model tables that reach a life expectancy of 100, not 80.

    >>> children = Children(mean_born=[1, 2.5, 4], proportion_dead=[0.1, 0.12, 0.14])
    >>> made_up = {"cd-west": [[1, 0.5, -0.4, 1, 2, 4]] * 3}
    >>> round(cebcs(children, 2000, by="duration", coefficients=made_up).estimates[0].qx, 3)
    0.095
    """
    check_choice("`by=`", by, ("age", "duration"))
    if by == "age":
        if coefficients is not None:
            raise PopbridgeError(
                "your own `coefficients=` can be used only with data by duration of marriage, not by age",
                code="argument-not-used",
            )
        return qfive(
            children,
            date,
            mean_age,
            sex=sex,
            sex_ratio_at_birth=sex_ratio_at_birth,
            families=families,
            extended=extended,
        )
    if not coefficients:
        raise PopbridgeError(
            "popbridge does not have the coefficients for duration of marriage; supply them as "
            "`coefficients=`, from Manual X (United Nations, 1983), tables 56 and 57, "
            "or from Palloni and Heligman (1985)",
            code="missing-argument",
        )
    equations = {}
    for name in chosen_families(families, chosen_families(list(coefficients))):
        rows = np.asarray(coefficients[name], dtype=float)
        if rows.ndim != 2 or rows.shape[1] != len(TERMS) or not (np.abs(rows) < 1000).all():
            raise PopbridgeError(
                f"the coefficients of {name} need a row for each duration: {', '.join(TERMS)}",
                code="wrong-length",
            )
        equations[name] = rows.T
    return _estimated(children, date, equations, True, sex, sex_ratio_at_birth, extended, [])


def _estimated(
    children: Children,
    date: float,
    equations: Mapping[str, Floats],
    by_duration: bool,
    sex: str,
    sex_ratio: float,
    extended: bool,
    notes: list[Note],
) -> ChildMortality:
    checks.record("children", children, Children)
    check_choice("sex", sex, (*SEXES, "both"))
    checks.year("`date=`", date)
    checks.sex_ratio(sex_ratio)
    label, groups, ends = (
        ("duration", DURATIONS, _X_BY_DURATION) if by_duration else ("age", checks.MOTHER_AGES, _X_BY_AGE)
    )
    born, dead = _parities(children, groups, label)
    if not born[0] < born[1] < born[2]:
        raise PopbridgeError(
            "the mean number of children ever born must rise over the first three groups",
            code="inconsistent-values",
        )
    ratios = np.array([1, born[0] / born[1], born[1] / born[2]])
    estimates = []
    for name, terms in equations.items():
        if terms.shape[1] < born.size:
            raise PopbridgeError(
                f"{name} has coefficients for {terms.shape[1]} groups, but the data have {born.size}",
                code="wrong-length",
            )
        tables = both_sexes(name, sex_ratio, extended) if sex == "both" else ladder(name, sex, extended)
        columns = (groups, ends, born.tolist(), dead.tolist(), ratios @ terms[:3], ratios @ terms[3:])
        for group, x, parity, share, multiplier, years in zip(*columns, strict=False):
            qx = float(multiplier * share) if multiplier > 0 and multiplier * share < 1 else None
            if qx is None or years < 0:
                cause = (
                    "the mean parities give an impossible q(x) for this group, or a date after the survey; "
                    "check the children ever born in the first three groups, and do not use this estimate"
                )
                notes.append(warning("impossible-estimate", cause, Place(field=f"{label} {group}")))
            e0 = None if qx is None else tables.e0_for(tables.dying(0, x), qx)
            q0_1, q1_4, q0_5 = (tables.at(e0, tables.dying(*span)) for span in ((0, 1), (1, 5), (0, 5)))
            figures = (float(multiplier), x, qx, float(years), float(date - years), q0_1, q1_4, q0_5, e0)
            estimates.append(ChildEstimate(name, group, parity, share, *figures))
    notes += beyond_note(sum(one.e0 is None and one.qx is not None for one in estimates), extended)
    return ChildMortality(tuple(estimates), tuple(dict.fromkeys(notes)))


def _parities(children: Children, groups: range, label: str) -> tuple[Floats, Floats]:
    """The mean number of children ever born, and the share of them who have died."""
    names = ("women", "born", "surviving", "dead", "mean_born", "mean_surviving", "proportion_dead")
    rows = {name: checks.row(name, given) for name in names if (given := getattr(children, name)) is not None}
    if not rows:
        raise PopbridgeError(_FORMS, code="too-little-data")
    count = next(iter(rows.values())).size
    if not 3 <= count <= len(groups):
        raise PopbridgeError(
            f"there must be 3 to {len(groups)} groups of women, not {count}", code="wrong-length"
        )
    groups = groups[:count]
    for name, values in rows.items():
        checks.by_age(name, values, groups, zero=name not in ("women", "born", "mean_born"), group=label)
    if "women" in rows and len(rows.keys() & {"born", "surviving", "dead"}) >= 2:
        total = rows["born"] if "born" in rows else rows["surviving"] + rows["dead"]
        died = rows["dead"] if "dead" in rows else total - rows["surviving"]
        if "surviving" in rows and (wrong := np.abs(total - died - rows["surviving"]) > 1.5).any():
            place = Place(field=f"{label} {groups[int(wrong.argmax())]}")
            raise PopbridgeError(
                "the children surviving and dead do not add up to those born", place, code="total-differs"
            )
        born, lost = total / rows["women"], died / rows["women"]
    elif "mean_born" in rows and rows.keys() & {"mean_surviving", "proportion_dead"}:
        born = rows["mean_born"]
        lost = born * rows["proportion_dead"] if "proportion_dead" in rows else born - rows["mean_surviving"]
    else:
        raise PopbridgeError(_FORMS, code="too-little-data")
    checks.by_age("the number born per woman", born, groups, checks.MOST_CHILDREN, group=label)
    return born, checks.by_age("the proportion dead", lost / born, groups, 1, zero=True, group=label)
