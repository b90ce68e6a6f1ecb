"""Each name in the model -> how a file may spell it, in lower case and with punctuation as spaces."""

_COALE_DEMENY = "(?:(?:coale demeny|cd|c d) ?)?"
_UN = "(?:(?:united nations|un|u n) ?)?"

SCALES = {"units": "units|persons|1", "thousands": "thousands?|1 ?000", "millions": "millions?|1 ?000 ?000"}
METHODS = {"five-year": "five year", "demproj4": "demproj ?4"}
FAMILIES = {
    **{f"cd-{region}": _COALE_DEMENY + region for region in ("west", "north", "east", "south")},
    "un-general": f"{_UN}(?:general|gen)",
    "un-latin-america": f"{_UN}(?:latin american?|la)",
    "un-chile": f"{_UN}chile(?:an)?",
    "un-south-asia": f"{_UN}(?:south asian?|sa)",
    "un-far-east": f"{_UN}(?:far east(?:ern)?|(?:far )?east asian?|ea)",
}
FERTILITY_TABLES = {
    "un-sub-saharan-africa": f"{_UN}sub saharan africa",
    "un-arab": f"{_UN}arab",
    "un-asia": f"{_UN}asia",
    "un-average": f"{_UN}average",
}
