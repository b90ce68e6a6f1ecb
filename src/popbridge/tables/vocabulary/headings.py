"""What a column or a row holds, by its heading."""

import re
from functools import lru_cache

from popbridge.tables.vocabulary.words import folded, is_only, says, sexes_in, without, words

_AFTER_CODE = re.compile(r"(?<=[A-Z]{3}): .*")
_ASIDE = re.compile(r"\s*\([^()]*\)$")
_LONGEST = 8


@lru_cache(maxsize=8192)
def role(heading: str) -> str | None:
    """One of age, year, sex, area, code, unit, multiplier, day, or remark (which is not read)."""
    heading = _AFTER_CODE.sub("", heading)
    found, name = set(words(heading)), folded(heading)
    if len(found) > _LONGEST:
        return None
    if found & {"adm", "admin"} and found & {"alt", "ref", "type"}:
        return "remark"
    if says(heading, "age_heading") or name == "x":
        if says(heading, "age_detail") and name != "ageinterval":
            return "remark"
        is_total = says(heading, "total") and not says(heading, "group")
        return None if "specific" in found or says(heading, "rate") or is_total else "age"
    if is_only(_ASIDE.sub("", heading), "year_heading") or name.startswith("referencedate"):
        return "year"
    beside_sex = without(words(heading), "sex_heading", "code_heading", "name_heading")
    if says(heading, "sex_heading") and set(beside_sex) <= {"label"}:
        return "sex"
    if name == "midperiod":  # The UN's files give the middle of a row's year, such as 2020.5.
        return "day"
    for kind in ("multiplier", "unit"):
        if is_only(heading, f"{kind}_heading"):
            return kind
    if says(heading, "remark_heading") and "marital" not in found:
        return "remark"
    if says(heading, "code_heading") or name == "sourceyear":
        return "code"
    is_area = says(heading, "area_heading") and not sexes_in(heading)
    return "area" if is_area or is_only(heading, "name_heading") else None


@lru_cache(maxsize=1024)
def is_bookkeeping(heading: str) -> bool:
    """Whether a column holds numbers that would be mistaken for an area's own code, as `VarID` does."""
    return role(heading) == "code" and not {"type", "parent", "var", "sex"}.isdisjoint(words(heading))


def may_name_an_area(heading: str) -> bool:
    """Whether a column of text, under a heading that is not known, might hold areas."""
    return bool(heading) and role(heading) is None and not says(heading, "about_figures")


@lru_cache(maxsize=1024)
def codes_an_area(heading: str) -> bool:
    found = set(words(heading))
    if "type" in found:
        return False
    is_bare = is_only(heading, "code_heading") and found.isdisjoint({"id", "variant", "scenario"})
    return is_bare or says(heading, "area_heading") or bool(found & {"iso", "loc", "reg", "pcode", "parent"})
