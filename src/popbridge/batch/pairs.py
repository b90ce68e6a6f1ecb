"""Which file of one folder is to be compared with which of another."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from popbridge.batch.inputs import Input

Pair = tuple[Input | None, Input | None]


def paired(first: Sequence[Input], second: Sequence[Input]) -> list[Pair]:
    """Files in the same subfolder go together by their names, or else by their names without the extension.

    A file that has no partner, or could have several, is paired with None.
    """
    partners: dict[Input, Input] = {}
    keys: tuple[Callable[[Input], object], ...] = (
        lambda one: (one.folder, Path(one.path).name, one.member),
        lambda one: (one.folder, one.stem.casefold()),
    )
    for key in keys:
        taken = set(partners.values())
        ours = dict(_unique([one for one in first if one not in partners], key))
        theirs = dict(_unique([one for one in second if one not in taken], key))
        partners |= {ours[name]: theirs[name] for name in ours.keys() & theirs.keys()}
    taken = set(partners.values())
    return [
        *((one, partners.get(one)) for one in first),
        *((None, one) for one in second if one not in taken),
    ]


def _unique(files: Sequence[Input], key: Callable[[Input], object]) -> Iterator[tuple[object, Input]]:
    groups = defaultdict(list)
    for one in files:
        groups[key(one)].append(one)
    return ((name, group[0]) for name, group in groups.items() if len(group) == 1)
