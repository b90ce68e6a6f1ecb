"""The topics that a projection can have, each with its name in a sentence."""

from popbridge.model.quantities import NODES

_WORDED = {
    "title": "the title",
    "country_code": "the country code",
    "region": "the region's name and code",
    "years": "the first and final year",
    "base_date": "the base date",
    "method": "the method",
    "scale": "the scale",
    "sources": "the source notes",
    "parts": "the list of summed parts",
    "population": "the first year's population",
    "tfr": "the TFR",
    "fertility_shares": "the age shares of fertility",
    "fertility_model": "the choice of fertility model",
    "sex_ratio_at_birth": "the sex ratio at birth",
    "life_expectancy": "the stated life expectancies",
    "mortality_model": "the choice of model life table",
    "survival": "the survival ratios",
    "migration": "net migration by age",
    "migration_rates": "the migration rates",
    "extra_deaths": "AIDS and other extra deaths",
    "urban": "the urban and rural assumptions",
    "results_population": "the projected population",
    "results_births": "the projected births",
    "results_deaths": "the projected deaths by age",
    "results_migrants": "the projected migrants by age",
    "results_urban": "the projected urban population",
    "results_indicators": "the stored indicators",
    "other_modules": "the original file's other content",
}
# A field that names no topic is one of its own, and is compared as given.
OWN_TOPICS = {
    node.path: about.label for node in NODES if (about := node.measure or node.caption) and not about.topic
}
TOPICS = _WORDED | {path: f"the {label[0].lower()}{label[1:]}" for path, label in OWN_TOPICS.items()}
