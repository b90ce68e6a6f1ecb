"""What a row of ages means. Its length alone says whether the ages are single or five-year."""

from collections.abc import Sequence

from popbridge.demography.splitting import Array, close_at, group_by_five
from popbridge.model.metadata import Axis

LOWEST_OPEN_AGE = 65
HIGHEST_OPEN_AGE = 130
# Of a custom life table.
TABLE_ROWS = 26
# The last survival ratio, of those who were in the open group already.
STAY = "stay"

# Length of a fertility pattern -> (first age, width of a group).
FERTILITY_AGES = {7: (15, 5), 9: (10, 5), 35: (15, 1), 45: (10, 1)}


def age_width(count: int) -> int:
    return 1 if count > HIGHEST_OPEN_AGE // 5 + 1 else 5


def open_age(count: int) -> int:
    return (count - 1) * age_width(count)


def first_ages(count: int) -> range:
    """The first age of each group."""
    return range(0, open_age(count) + 1, age_width(count))


def age_labels(count: int) -> list[str]:
    """`0`, `1` ... or `0-4`, `5-9` ..., ending with the open group, such as `80+`."""
    *closed, last = first_ages(count)
    single = age_width(count) == 1
    return [*(str(age) if single else f"{age}-{age + 4}" for age in closed), f"{last}+"]


def labels_of(axis: Axis, count: int) -> list[str]:
    """A label for each of the `count` values on any axis."""
    match axis:
        case "none":
            return [""]
        case "ages":
            return age_labels(count)
        case "survival":
            return [*age_labels(count - 1), STAY]
        case "abridged":
            return ["0", "1-4", *(f"{age}-{age + 4}" for age in range(5, 5 * count - 5, 5))]
        case "table":
            columns = count // TABLE_ROWS
            return [f"row {cell // columns + 1} column {cell % columns + 1}" for cell in range(count)]
    first, width = FERTILITY_AGES[count]
    starts = range(first, first + count * width, width)
    return [str(age) if width == 1 else f"{age}-{age + 4}" for age in starts]


def in_fives(counts: Array) -> Array:
    """Counts [..., age] in five-year groups, which they may be in already."""
    return group_by_five(counts) if age_width(counts.shape[-1]) == 1 else counts


def in_common_ages(tables: Sequence[Array]) -> list[Array]:
    """Counts [..., age] in the finest groups that all can give, to the lowest of their open ages."""
    if len({age_width(counts.shape[-1]) for counts in tables}) > 1:
        tables = [in_fives(counts) for counts in tables]
    count = min(counts.shape[-1] for counts in tables)
    return [close_at(counts, count) for counts in tables]
