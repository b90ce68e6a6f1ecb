"""The words of a label, and what they say."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from fnmatch import translate
from functools import cache, lru_cache

from popbridge.tables.vocabulary import UNSPACED, languages, pattern, phrases, unaccented

Words = tuple[str, ...]

_WORD = re.compile(rf"[{UNSPACED}]+|[^\W\d_{UNSPACED}]+|\d+|[%\u2030]")
_FOOTNOTE_MARK = re.compile(
    r"[¹²³\u2070-\u2079]|(?<=[A-Za-z]{3})(?: ?[(\[][a-e\d][)\]]| [a-e\d][)/]| ?/[a-e\d])$"
)
_UNKNOWN_CODES = {("ns",), ("nd",), ("n", "s"), ("n", "d"), ("dk",)}
_SEXES = ("male", "female")
_PLAIN = ("total", "people", "filler", "sex_heading", "thousands", "thousand", "millions", "million")

_cached = lru_cache(maxsize=2048)


@cache
def _unspaced_words() -> re.Pattern[str]:
    every = {phrase for own in languages().values() for some in own.values() for phrase in some}
    # One character alone, such as that for a woman, is often a part of a place's name.
    known = [phrase for phrase in every if re.fullmatch(f"[{UNSPACED}]{{2,}}", phrase)]
    return re.compile(f"({'|'.join(sorted(known, key=lambda one: (-len(one), one)))})")


@_cached
def words(label: str) -> Words:
    """Lower case and unaccented, split at punctuation and inside `PopMale` or `male2020`."""
    text = _FOOTNOTE_MARK.sub(" ", unaccented(label[:1000]))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold()
    return tuple(_WORD.findall(text if text.isascii() else _unspaced_words().sub(r" \1 ", text)))


@_cached
def folded(label: str) -> str:
    """For comparing names regardless of case, accents, spacing and punctuation."""
    return "".join(words(label))


@cache
def _dictionary() -> tuple[dict[Words, set[tuple[str, str]]], set[Words], re.Pattern[str]]:
    """Each phrase's languages and keys; the beginnings of phrases; and a pattern for the words with a *."""
    found = defaultdict(set)
    for language, own in languages().items():
        for key in own.keys() - {"letters", "months"}:
            for phrase in own[key]:
                found[tuple(re.findall(r"[^\W\d]*\*[^\W\d]*\*?|[^\W\d]+|\d+", phrase))].add((language, key))
    stems = {word for phrase in found for word in phrase if "*" in word}
    tests = "".join(f"(?:(?={translate(stem)})(?P<{_name_of(stem)}>))?" for stem in stems)
    return found, {phrase[:end] for phrase in found for end in range(1, len(phrase) + 1)}, re.compile(tests)


def _name_of(stem: str) -> str:
    return stem.replace("*", "_")


@_cached
def _forms(word: str) -> Words:
    """The word, and the stems such as `emigra*` that it fits."""
    fits = _dictionary()[2].match(word)
    stems = (name for name, text in fits.groupdict().items() if text is not None) if fits else ()
    return word, *(name.replace("_", "*") for name in stems)


@_cached
def _known(found: Words) -> list[tuple[range, str, str]]:
    """Where each known phrase stands among the words, with its language and its key."""
    meanings, beginnings, _ = _dictionary()
    known = []
    for start in range(len(found)):
        begun: list[Words] = [()]
        for end in range(start, len(found)):
            longer = ((*some, form) for some in begun for form in _forms(found[end]))
            if not (begun := [some for some in longer if some in beginnings]):
                break
            known += [(range(start, end + 1), *one) for some in begun for one in meanings.get(some, ())]
    return known


@_cached
def _keys(label: str) -> frozenset[str]:
    return frozenset(key for _, _, key in _known(words(label)))


def says(label: str, *keys: str) -> bool:
    """Whether a label has a phrase of any of these keys."""
    return not _keys(label).isdisjoint(keys)


def without(found: Words, *keys: str) -> Words:
    taken = {at for span, _, key in _known(found) if key in keys for at in span}
    return tuple(word for at, word in enumerate(found) if at not in taken)


def is_only(label: str, key: str) -> bool:
    """Whether the whole label is one phrase of this key."""
    return any(len(span) == len(words(label)) and own == key for span, _, own in _known(words(label)))


def language_counts(labels: Iterable[str]) -> Counter[str]:
    """How many of the labels' words are in each language's list."""
    used = {
        (language, *words(label)[span.start : span.stop])
        for label in labels
        for span, language, _ in _known(words(label))
    }
    return Counter(language for language, *phrase in used if len("".join(phrase)) > 2)


@_cached
def sexes_in(label: str) -> frozenset[str]:
    named = _keys(label).intersection(_SEXES)
    if says(label, "male_alone") and (named or not re.search(r"[^\d ]", residue(label))):
        return named | {"male"}
    return named


@cache
def _letters() -> set[str]:
    return {"t", *(letter for pair in phrases("letters") for letter in pair.split())}


@_cached
def sex_initial(label: str) -> str | None:
    """The one letter that may stand for a sex in labels such as `M`, `pop_f` or `H 2020`. T is the total."""
    rest = [word for word in without(words(label), "people", "sex_heading") if not word.isdecimal()]
    return rest[0] if len(rest) == 1 and rest[0] in _letters() else None


@_cached
def residue(label: str) -> str:
    """What a label says beyond sex, total and "population": `Urban males` leaves `urban`."""
    found = words(re.sub(r"(?<!\w)1?[ ,.]?000s?(?!\w)", " ", label))
    plain = without(found, *_SEXES, "male_alone", *_PLAIN)
    # A last word links nothing: it is the name in `District D`.
    last = plain[-1:] if plain[-1:] == found[-1:] else ()
    return " ".join((*without(plain[: len(plain) - len(last)], "link"), *last))


@_cached
def is_total(label: str) -> bool:
    if label == "_T" or label.startswith("_T:"):  # SDMX's code.
        return True
    if re.match(r"[A-Z]{2}_", label):  # Eurostat's DE_TOT is Germany.
        return False
    rest = without(tuple(residue(label).split()), "age_heading", "group")
    return says(label, "total") and not rest and len(sexes_in(label)) != 1


def is_unknown(label: str) -> bool:
    return says(label, "unknown") or words(label) in _UNKNOWN_CODES


def is_share(label: str) -> bool:
    return says(label, "share") or "%" in words(label)


@_cached
def is_ratio(label: str) -> bool:
    return says(label, "ratio", "rate") or per(label) is not None


def is_mixed(label: str) -> bool:
    """Whether a label covers counts and shares alike, as `Number and percent` does."""
    return says(label, "people") and says(label, "and") and not sexes_in(label)


@_cached
def names_value(label: str) -> bool:
    return says(label, "people") and not residue(label)


@cache
def _base_of_rates() -> re.Pattern[str]:
    ten, hundred = f"(?P<ten>10|{pattern('ten')})", f"(?P<hundred>100|{pattern('hundred')})"
    return re.compile(
        rf"{pattern('per')} (?:(?:(?:{ten}|{hundred}) )?{pattern('thousand')}|(?P<digits>1 ?0[ 0]*)\b|cent\b)"
    )


def per(label: str) -> float | None:
    """The base of a rate: 1000 for `per 1,000 women`."""
    match = _base_of_rates().search(" ".join(words(label))) if says(label, "per") else None
    if not match:
        return 1000.0 if "\u2030" in label else None
    if match["digits"]:
        return float(match["digits"].replace(" ", "")[:10])
    return 1e4 if match["ten"] else 1e5 if match["hundred"] else 100.0 if match[0].endswith("cent") else 1e3


@_cached
def is_footer(text: str) -> bool:
    starts = any(not span.start and key == "footer" for span, _, key in _known(words(text)[:3]))
    return starts or text.lstrip().startswith(("©", "*"))
