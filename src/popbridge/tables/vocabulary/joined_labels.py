"""Labels that hold an age and something else: `F_00_04`, `ASFR_15`, `Population ages 80 and above, male`."""

import re
from functools import lru_cache

from popbridge.tables.vocabulary import UNSPACED, unaccented, words
from popbridge.tables.vocabulary.ages import OPEN, Age, parse_age
from popbridge.tables.vocabulary.years import YEAR

# What a label in the ages' cells may be, other than an age.
TOTAL, UNKNOWN = "total", "unknown"
AgeLabel = Age | str | None

_WORLD_BANK = re.compile(r"SP\.POP\.(?:(\d\d)(\d\d|UP)|AG(\d\d))\.(FE|MA|TO)(\.5Y|\.ZS)?(?:\.IN)?")
_WORLD_BANK_SEXES = {"FE": "female", "MA": "male", "TO": "total"}
_ASIDE = re.compile(r"\([^()]*\)")
_TOKEN = re.compile(rf"[{UNSPACED}]+|[^\W\d_{UNSPACED}]+|\d+|[-+<>&%~\u2013\u301c]")
_MOST_WORDS_AROUND = 4


@lru_cache(maxsize=8192)
def age_label(label: str) -> AgeLabel:
    """An age, TOTAL, UNKNOWN or None."""
    if age := parse_age(label):
        return TOTAL if age == Age(0, OPEN) else age
    return TOTAL if words.is_total(label) else UNKNOWN if words.is_unknown(label) else None


@lru_cache(maxsize=8192)
def age_and_rest(label: str) -> tuple[AgeLabel, str]:
    """The age in a label, and the label without it."""
    if (whole := age_label(label)) == UNKNOWN:
        return UNKNOWN, " ".join(words.without(words.words(label), "unknown", "age_heading"))
    if whole or len(label) > 120:
        return whole, "" if whole else label
    if code := _WORLD_BANK.fullmatch(label):
        age = code[3] or (f"{code[1]}+" if code[2] == "UP" else f"{code[1]}-{code[2]}")
        return parse_age(age), _WORLD_BANK_SEXES[code[4]] + (" %" if code[5] else "")
    text = unaccented(label)
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=^[mfMF])(?=pop|POP)", " ", _ASIDE.sub(" ", text))
    tokens = [_first_and_last(token) or token for token in _TOKEN.findall(spaced)]
    digits = [at for at, token in enumerate(tokens) if token[0].isdecimal() and not YEAR.fullmatch(token)]
    if not digits:
        return _total_among(tokens, label)
    # The longest run of words around the digits that is an age.
    starts = range(max(digits[0] - _MOST_WORDS_AROUND, 0), digits[0] + 1)
    stops = range(digits[-1] + 1, min(digits[-1] + 1 + _MOST_WORDS_AROUND, len(tokens)) + 1)
    for start, stop in sorted(((a, b) for a in starts for b in stops), key=lambda run: run[0] - run[1]):
        run = " ".join(tokens[start:stop])
        is_dangling = tokens[start] == "-" or (tokens[stop - 1] == "-" and stop < len(tokens))
        found = None if is_dangling else parse_age(re.sub(r"(?<=\d) (?=\d)", "-", run))
        if found and found.form != "date":
            rest = [token for token in (*tokens[:start], *tokens[stop:]) if token != "-"]
            return found, " ".join([*rest, *_ASIDE.findall(text)])
    return None, label


def _total_among(tokens: list[str], label: str) -> tuple[AgeLabel, str]:
    """`F_TL` and `Males, all ages` are totals of the ages."""
    for rest, last in ((tokens[:-1], tokens[-1:]), (tokens[1:], tokens[:1])):
        is_total = "".join(last).casefold() == "tl" or words.is_total("".join(last))
        if is_total and words.sex_initial(" ".join(rest)):
            return TOTAL, " ".join(rest)
    beside_sex = " ".join(words.without(words.words(label), "male", "female"))
    if len(sexes := words.sexes_in(label)) == 1 and words.is_total(beside_sex):
        return TOTAL, next(iter(sexes))
    return None, label


def _first_and_last(digits: str) -> str | None:
    """`0509` is 5-9."""
    if not (len(digits) == 4 and digits.isdecimal()):
        return None
    is_group = int(digits[:2]) % 5 == 0 and int(digits[2:]) - int(digits[:2]) == 4
    return f"{digits[:2]}-{digits[2:]}" if is_group else None
