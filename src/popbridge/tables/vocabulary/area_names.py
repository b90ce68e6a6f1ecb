"""Matching the names of areas and other series."""

import re
from collections.abc import Iterable
from functools import lru_cache

from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.years import YEAR

_CODE_AND_NAME = re.compile(r"[-.> ]*(\d+(?=[- ])|[A-Z\d_]+(?=:))[-: ]+(\D.*)")


def is_area(texts: Iterable[str], area: str) -> bool:
    """Whether the labels of a series include `area`, or each of its parts."""
    names = set().union(*map(spellings, texts))
    return words.folded(area) in names or all(words.folded(part) in names for part in area.split(" / "))


@lru_cache(maxsize=8192)
def spellings(label: str) -> set[str]:
    """A label may join a code and a name, as `42001-Abejar` and `LU:Luxembourg` do."""
    texts = [label, YEAR.sub("", label), *re.split(r" / |[,:;] | - ", label)]
    if coded := _CODE_AND_NAME.fullmatch(label):
        texts += coded.groups()
    return {name for text in texts for name in (words.folded(text), words.residue(text).replace(" ", ""))} - {
        ""
    }
