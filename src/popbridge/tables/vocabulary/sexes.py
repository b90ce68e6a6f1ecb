"""The sex that a label names."""

from popbridge.io.grid import TableOptions
from popbridge.model import SEXES
from popbridge.tables.vocabulary import words

# People who are neither male nor female, or whose sex is not known.
OTHER_SEX = "other"


def stated_sex(label: str, options: TableOptions) -> tuple[str | None, str]:
    """By the labels that `options` give for each sex, and the label without them. A whole label wins."""
    stated = [(sex, name) for sex in SEXES for name in getattr(options, sex)]
    for sex, name in stated:
        if label.casefold() == name.strip().casefold():
            return sex, ""
    found, sexes = words.words(label), set()
    for sex, name in sorted(stated, key=lambda one: -len(one[1])):
        own = words.words(name)
        for start in range(len(found)) if own else ():
            if found[start : start + len(own)] == own:
                found = found[:start] + found[start + len(own) :]
                sexes.add(sex)
                break
    return (sexes.pop() if len(sexes) == 1 else "both", " ".join(found)) if sexes else (None, label)


def sex_in(label: str, options: TableOptions) -> tuple[str | None, str]:
    """Male, female, both, OTHER_SEX or None, for a label of the sexes; and what else the label says."""
    sex, rest = stated_sex(label, options)
    if sex:
        return sex, rest
    if named := words.sexes_in(label):
        sex = next(iter(named)) if len(named) == 1 else "both"
        # Where the user has named the labels of a sex, no other label stands for it.
        return None if getattr(options, sex, ()) and sex != "both" and _is_whole_name(
            options, sex
        ) else sex, label
    if words.says(label, "other_sex") or words.is_unknown(label):
        return OTHER_SEX, " ".join(words.without(words.words(label), "other_sex", "unknown"))
    if words.sex_initial(label) == "t" or (
        label == "0" and options.male + options.female in (("1", "2"), ("2", "1"))
    ):
        return "both", ""
    return "both" if words.is_total(label) else None, label


def _is_whole_name(options: TableOptions, sex: str) -> bool:
    """A letter or a code may stand beside words for the same sex, as `M` does beside `Males`."""
    return any(not words.sex_initial(name) and not name.isdecimal() for name in getattr(options, sex))
