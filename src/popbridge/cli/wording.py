"""The library names arguments and functions; a command's user needs flags and commands."""

import re

_MENTION = re.compile(r"`(?:(\w+)=([^`]*)|(?:popbridge\.)?(\w+)\((?:(\w+)=([^`]*))?\))`")
_FLAGS = {"overwrite": "force", "sources": "source"}
# A whole mention -> its wording, where the rules below would not give it.
_WORDINGS = {
    "`read(format=)`": "--from",
    "`write(format=)`": "--to",
    "`popbridge.convert_many()`": "`popbridge convert --out-dir`",
    "`popbridge.rank_families()`": "`popbridge families`",
    "`popbridge.life_table()`": "`popbridge lifetable`",
}


def with_flags(message: str) -> str:
    return _MENTION.sub(_reworded, message)


def _reworded(mention: re.Match[str]) -> str:
    if mention[0] in _WORDINGS:
        return _WORDINGS[mention[0]]
    argument, value, function, inner, inner_value = mention.groups()
    if argument:
        return _flag(argument, value)
    if not mention[0].startswith("`popbridge."):
        return mention[0]
    return f"`popbridge {function}{' ' + _flag(inner, inner_value) if inner else ''}`"


def _flag(argument: str, value: str) -> str:
    flag = "--" + _FLAGS.get(argument, argument).replace("_", "-")
    return flag if value in ("", "True") else " ".join((flag, value.strip("'")))
