"""What a range of labels gives, by its heading and its labels; and which letter stands for which sex."""

from collections.abc import Collection, Iterable, Sequence
from typing import cast

from attrs import evolve

from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.io.grid import TableOptions
from popbridge.io.numbers import quoted
from popbridge.model import SEXES
from popbridge.model.phrases import comma_list
from popbridge.tables.layout import Role
from popbridge.tables.observations import Observations
from popbridge.tables.selectors import with_selectors
from popbridge.tables.vocabulary import languages, words
from popbridge.tables.vocabulary.headings import role
from popbridge.tables.vocabulary.joined_labels import age_and_rest
from popbridge.tables.vocabulary.sexes import stated_sex
from popbridge.tables.vocabulary.units import OTHER, unit_named
from popbridge.tables.vocabulary.years import is_date, when_in

_MOST_UNITS = 3
_MOST_SEXES = 6
_SAMPLE = 2000


def roles_of(
    name: str, labels: Collection[str], options: TableOptions, *, is_header: bool
) -> frozenset[Role]:
    """In a header or a section's heading, any label with a year in it gives that year."""
    texts = [text for text, _ in zip(filter(None, labels), range(_SAMPLE), strict=False)]
    named = role(name)
    if named == "unit" and len(texts) > _MOST_UNITS and all(unit_named(text) == OTHER for text in texts):
        named = None
    is_stated = (
        any(stated_sex(text, options)[0] for text in texts) if options.male or options.female else False
    )
    # Codes such as 1 and 2 stand in many columns.
    if is_stated and all(name.isdecimal() for name in (*options.male, *options.female)):
        is_stated = named in (None, "sex") and len(texts) <= _MOST_SEXES and not options.sex_cells
    if is_stated and named != "year" and len(texts) <= _MOST_SEXES and named:
        named = "sex"
    if named not in (None, "age") and not (named == "year" and not any(map(when_in, texts))):
        return frozenset({cast(Role, named)})
    found: set[Role] = {"other"}
    initials = set(filter(None, map(words.sex_initial, texts))) - {"t"}
    is_lone = is_header and initials in ({"m"}, {"f"}) and len(texts) < _MOST_UNITS
    are_letters = is_lone or (1 < len(initials) <= _MOST_UNITS and bool(_readings(initials)))
    if is_stated or any(map(words.sexes_in, texts)) or are_letters:
        found.add("sex")
    dated = [text for text in texts if when_in(text)]
    if dated and all(map(is_date, texts)):
        return frozenset({"year"})
    if dated and (is_header or (len(dated) == len(texts) and max(map(len, texts)) < 25)):
        found.add("year")
    return frozenset(found)


def _readings(initials: set[str]) -> dict[tuple[str, str], list[str]]:
    """Each pair of a male and a female letter that has these initials, with its languages."""
    found: dict[tuple[str, str], list[str]] = {}
    for language, own in languages().items():
        for male, female in map(str.split, own.get("letters", ())):
            if initials >= {male, female} or (len(initials) == 1 and initials < {male, female}):
                found.setdefault((male, female), []).append(language)
    return found


def sex_letters(labels: Iterable[str], around: Iterable[str], place: Place) -> dict[str, str]:
    """The sex of each letter among `labels`. The words `around` them show the table's language."""
    initials = set(filter(None, map(words.sex_initial, labels))) - {"t"}
    readings = _readings(initials)
    meanings = {
        pair: {letter: sex for letter, sex in zip(pair, SEXES, strict=True) if letter in initials}
        for pair in readings
    }
    counts = words.language_counts(around)
    scores = {pair: max(counts[language] for language in own) for pair, own in readings.items()}
    if len(initials) == 1 and not initials & set("mfhw") and not any(scores.values()):
        return {}  # P alone is as likely to mean persons as the Indonesian for women.
    if len({tuple(sorted(one.items())) for one in meanings.values()}) > 1:
        best = [pair for pair in readings if scores[pair] == max(scores.values())]
        # M alone is male in most languages, and so unless the table is in one of the others.
        best = [pair for pair in best if len(initials) == 1 and pair[0] == "m"] or best
        if len({tuple(sorted(meanings[pair].items())) for pair in best}) > 1:
            answers = " or ".join(
                (
                    f"{with_selectors(f'male={male.upper()},female={female.upper()}')} (as in "
                    f"{readings[male, female][0].title()})"
                )
                for male, female in best
            )
            both = " and ".join(sorted(initials)).upper().replace("AND", "and")
            raise PopbridgeError(
                f"the table does not show which of {both} means males; write {answers}",
                place,
                code="sexes-unclear",
            )
        return meanings[best[0]]
    return next(iter(meanings.values()), {})


def with_sex_labels(
    found: Sequence[Observations], options: TableOptions, place: Place, notes: list[Note]
) -> TableOptions:
    """`options`, with the letters or codes of the sexes if the user has not named them."""
    dimensions = [one for part in found for one in part.dimensions if "sex" in one.gives]
    # Beside labels that are known for the sexes, letters elsewhere mean something else.
    named = [one for one in dimensions if one.gives == {"sex"}]
    dimensions = named or [one for one in dimensions if _has_both_sexes(one.labels)] or dimensions
    labels = {
        age_and_rest(text)[1] if "age" in one.gives else text for one in dimensions for text in one.labels
    }
    if options.male or options.female:
        _refuse_unused(found, options, place)
        return options
    codes = {text for one in dimensions if one.gives == {"sex"} for text in one.labels} - {""}
    if {"1", "2"} <= codes <= {"0", "1", "2"}:
        advice = 'if it is the other way round, write "FILE#male=2,female=1"'
        notes.append(
            warning(
                "sex-codes",
                f"the table gives the sexes as codes, and 1 was read as male and 2 as female; {advice}",
                place,
            )
        )
        return evolve(options, male=("1",), female=("2",))
    around = [text for part in found for text in (*part.titles, *(one.name for one in part.dimensions))]
    around += [text for part in found if part.ages for text in part.ages.labels[-3:]]
    letters = sex_letters(labels, [*around, *labels], place)
    if letters.keys() - {"m", "f"} or letters.get("m") == "female":
        said = " and ".join(f"{letter.upper()} as {sex}" for letter, sex in letters.items())
        notes.append(
            detail(
                "sex-letters",
                f'read {said}; to name other labels, write "FILE#male=LABEL,female=LABEL"',
                place,
            )
        )
    return evolve(options, **{sex: (letter.upper(),) for letter, sex in letters.items()})  # type: ignore[arg-type]


def _has_both_sexes(labels: Iterable[str]) -> bool:
    return len(frozenset().union(*map(words.sexes_in, labels))) == len(SEXES)


def _refuse_unused(found: Sequence[Observations], options: TableOptions, place: Place) -> None:
    dimensions = [one for part in found for one in part.dimensions]
    texts = {text for one in dimensions if "sex" in one.gives for text in one.labels}
    texts |= {text for part in found for text in (part.sheet_name, *part.titles)}
    used = {stated_sex(text, options)[0] for text in texts}
    for sex in SEXES:
        if getattr(options, sex) and sex not in used:
            few = (
                text for one in dimensions if len(one.labels) <= _MOST_SEXES for text in one.labels if text
            )
            raise PopbridgeError(
                f"#{sex}= names {quoted(getattr(options, sex)[0])}, but no label of the sexes matches it; "
                f"the table has the labels {comma_list(map(quoted, few)) or 'of ages only'}",
                place,
                code="choice-not-found",
            )
