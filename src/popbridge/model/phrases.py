"""Years, sizes and lists of names, as messages spell them."""

import re
from collections.abc import Iterable, Sequence

_FEW = 3
_MOST_CHOICES = 30

# What XML cannot hold or a reader cannot see, and the marks that reverse the text after them.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_SPACES = re.compile(r"[ \t\r\n]+")


def span_text(years: Sequence[int], dash: str = "-") -> str:
    return str(years[0]) if years[0] == years[-1] else f"{years[0]}{dash}{years[-1]}"


def listed(words: Sequence[str]) -> str:
    """`a, b and c`"""
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def counted(names: Sequence[str]) -> str:
    """As `listed`, but of many only the first few are named."""
    rest = len(names) - _FEW
    return listed(names if rest < 2 else [*names[:_FEW], f"{rest:,} more"])


def first_of(names: Sequence[str], most: int) -> str:
    """`a, b, c and 4 more`, or all of them with commas."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def comma_list(choices: Iterable[str]) -> str:
    """Each once, with commas. Of very many, the first ones and the last."""
    names = list(dict.fromkeys(choices))
    if len(names) > _MOST_CHOICES:
        return f"{', '.join(names[: _MOST_CHOICES - 1])} ... {names[-1]} ({len(names)} in all)"
    return ", ".join(names)


def percent(share: float) -> str:
    """A size, with no more digits than a reader needs: `76.7%`, `0.25%`, `0.004%`."""
    return f"{share:.{1 if abs(share) >= 0.01 else 2 if abs(share) >= 0.001 else 3}%}"


def plain(text: str) -> str:
    """One line of text, with any control character spelled out, as in `\\x1b`."""
    line = _SPACES.sub(" ", text).strip()
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), line)
