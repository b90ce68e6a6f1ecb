"""BESTFT and COMBIN: life tables fitted with the United Nations' (1982) principal components."""

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike

from popbridge.demography import greville
from popbridge.demography.life_table import LifeTable, life_table
from popbridge.demography.model_life_tables import logits_of, qx_of_logits, un_components, un_pattern
from popbridge.demography.names import UN_FAMILIES
from popbridge.demography.published import Floats, check_choice, check_sex
from popbridge.errors import Note, PopbridgeError, warning
from popbridge.methods.mortpak import checks
from popbridge.methods.mortpak.life_table_figure import Figure
from popbridge.methods.mortpak.match_timser_cormor import match, matched_level
from popbridge.methods.mortpak.model_levels import Model, family_of
from popbridge.summaries import summarised

_GROUPS = 18
_BOUNDS = greville.abridged_bounds(_GROUPS)
_TWENTY = 5
# A second or third loading of this size moves the odds of dying at some age more than tenfold.
_WILD_LOADING = 3.0
_E20 = Figure("ex", 20)


@summarised
@frozen(eq=False)
class ComponentFit:
    """`qx` is at ages 0, 1, 5, ... `table` is None if q(x) does not rise enough in old age to close it."""

    loadings: tuple[float, ...]
    qx: Floats
    table: LifeTable | None


@summarised
@frozen(eq=False)
class BestftResult:
    """The fits with one, two and three components, as far as the values allow."""

    fits: tuple[ComponentFit, ...]
    notes: tuple[Note, ...]


@summarised
@frozen(eq=False)
class CombinResult:
    table: LifeTable
    notes: tuple[Note, ...]


def bestft(
    model: Model, sex: str, ages: ArrayLike, values: ArrayLike, *, column: str = "qx", extended: bool = False
) -> BestftResult:
    """Least-squares fits of a model to some death rates, with one, two and three principal components.

    A Coale-Demeny family starts from its closest table.

    Args:
        model: A family's name, such as "cd-west"; or your own q(x) at ages 0, 1, 5, ..., to 60 at least.
        sex: "male" or "female".
        ages: The first ages of the groups: any of 0, 1, 5, ..., 80.
        values: A value for each age, per person. A value of 0 is skipped.
        column: "qx" or "mx": what the values are.
        extended: Use the model tables that reach a life expectancy of 100, not 80.

    >>> fits = bestft("un-general", "male", [0, 1, 40], [0.08, 0.04, 0.04]).fits
    >>> round(float(fits[2].qx[0]), 6)
    0.08
    """
    check_choice("column", column, ("qx", "mx"))
    check_sex(sex)
    starts = checks.row("`ages=`", ages)
    if not np.isin(starts, _BOUNDS[:-1]).all() or np.unique(starts).size < starts.size:
        raise PopbridgeError(
            "the ages must be among 0, 1, 5, 10, ..., 80, each at most once", code="ages-incomplete"
        )
    given = checks.by_age(column, values, starts.astype(int).tolist(), 1, zero=True)
    if not given.any():
        raise PopbridgeError(f"at least one value of {column} must be above 0", code="too-little-data")
    starts, given = starts[given > 0], given[given > 0]
    rows = np.searchsorted(_BOUNDS, starts)
    width = np.diff(_BOUNDS)[rows]
    qx = given if column == "qx" else -np.expm1(-width * given)
    checks.probabilities("qx", qx, starts.astype(int).tolist())
    fits, notes = [], list[Note]()
    for count in range(1, min(3, rows.size) + 1):
        # A rate becomes a probability with the separation factors of the fit, which depends on it in turn.
        for _ in range(8 if column == "mx" else 0):
            fitted = _fitted(model, sex, extended, rows, qx, count)[1]
            ax = greville.from_probabilities(_BOUNDS[: fitted.size + 1], fitted, greville.Rules(sex))[rows]
            qx = np.minimum(width * given / (1 + (width - ax) * given), 0.999)
        loadings, fitted = _fitted(model, sex, extended, rows, qx, count)
        notes += _wild(loadings)
        fits.append(ComponentFit(tuple(loadings.tolist()), fitted, _closed(fitted, sex, count, notes)))
    return BestftResult(tuple(fits), tuple(notes))


def combin(
    model: str,
    sex: str,
    adult: float,
    figure: Figure = _E20,
    *,
    l1: float | None = None,
    l5: float | None = None,
    extended: bool = False,
) -> CombinResult:
    """A life table from adult mortality, and l(1), l(5) or both.

    Ages 5-19 are fitted between child and adult mortality, so q(15,n) can differ from the one given.

    Args:
        model: A family's name, such as "cd-west".
        sex: "male" or "female".
        adult: The value of `figure`: in years, or per person.
        figure: e(20), the default, or q(15,n) as in `Figure("qx", 15, 45)`.
        l1: The survivors at age 1, out of 100,000 births.
        l5: The survivors at age 5, out of 100,000 births.
        extended: Use the model tables that reach a life expectancy of 100, not 80.

    >>> table = combin("cd-west", "female", 47.0, l5=87_000).table
    >>> round(table.lx[2]), round(table.ex[5])
    (87000, 47)
    """
    if figure != _E20 and (figure.column, figure.age) != ("qx", 15):
        raise PopbridgeError(f"`figure=` must be e(20) or q(15,n), not {figure}", code="unknown-name")
    checks.child_survivors(l1, l5)
    tables = family_of(model, sex, extended)
    qx = tables.qx(np.array([matched_level(tables, adult, figure, model, extended)]))[0].copy()
    notes: list[Note] = []

    def bridged(row: int) -> Floats:
        rows = np.array([row, _TWENTY])
        loadings, fitted = _fitted(model, sex, extended, rows, qx[rows], 2)
        notes.extend(_wild(loadings))
        return fitted

    if l5 is not None:
        if l1 is None:
            l1 = float(match(model, sex, l5, Figure("lx", 5), extended=extended)[0].table.lx[1])
        qx[:2] = 1 - l1 / 1e5, 1 - l5 / l1
        qx[2:_TWENTY] = ((bridged(0) + bridged(1)) / 2)[2:_TWENTY]
    elif l1 is not None:
        qx[0] = 1 - l1 / 1e5
        qx[1:_TWENTY] = bridged(0)[1:_TWENTY]
    else:
        raise PopbridgeError("give child survival: `l1=`, `l5=` or both", code="missing-argument")
    return CombinResult(evolve(tables, qx=lambda _: qx[None]).table(0), tuple(dict.fromkeys(notes)))


def _fitted(
    model: Model, sex: str, extended: bool, rows: greville.Ages, qx: Floats, count: int
) -> tuple[Floats, Floats]:
    pattern = _pattern(model, sex, extended, rows, logits_of(qx))
    if rows.max() >= pattern.size:
        raise PopbridgeError(
            f"there is a value at age {_BOUNDS[rows.max()]}, but your mortality pattern ends before that age",
            code="ages-incomplete",
        )
    components = un_components(sex)[:count, : pattern.size]
    loadings = np.linalg.lstsq(components[:, rows].T, logits_of(qx) - pattern[rows])[0].astype(float)
    return loadings, qx_of_logits(np.clip(pattern + loadings @ components, -12, 6))


def _pattern(model: Model, sex: str, extended: bool, rows: greville.Ages, logits: Floats) -> Floats:
    """A UN family's average, the user's own, or else the family's table that is closest to the data."""
    from scipy.optimize import minimize_scalar

    if isinstance(model, str) and model in UN_FAMILIES and not extended:
        return un_pattern(model, sex)
    family = family_of(model, sex, extended)
    if not isinstance(model, str):
        return logits_of(checks.abridged_qx("the pattern", model))

    def table_logits(level: float) -> Floats:
        return logits_of(family.table(level).qx[:_GROUPS])

    def distance(level: float) -> float:
        known = logits_of(family.qx(np.array([level]))[0])
        found = known if rows.max() < known.size else table_logits(level)
        return float(((found[rows] - logits) ** 2).sum())

    bounds = sorted((family.worst, family.best))
    return table_logits(minimize_scalar(distance, bounds=bounds, options={"xatol": 1e-8}).x)


def _wild(loadings: Floats) -> list[Note]:
    if np.abs(loadings[1:]).max(initial=0) <= _WILD_LOADING:
        return []
    message = (
        f"the fit with {loadings.size} components is far from the model pattern, with a loading of "
        f"{np.abs(loadings[1:]).max():.1f}; check the fitted values at the ages that you did not give, or "
        "use fewer components"
    )
    return [warning("far-from-pattern", message)]


def _closed(qx: Floats, sex: str, count: int, notes: list[Note]) -> LifeTable | None:
    found: list[Note] = []
    try:
        table = life_table("qx", _BOUNDS[: qx.size], qx, sex, open_age=100, notes=found)
    except PopbridgeError:
        table, found = (
            None,
            [
                warning(
                    "table-not-closed",
                    "mortality does not rise enough in old age to close a life table, so only q(x) is "
                    "given; use fewer components, or give a value for an older age",
                )
            ],
        )
    notes += [
        evolve(note, message=f"in the fit with {count} component{'s' * (count > 1)}, {note.message}")
        for note in found
    ]
    return table
