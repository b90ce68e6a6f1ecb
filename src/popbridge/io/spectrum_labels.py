"""Our names for source notes, and the labels that UPD and Spectrum files give them."""

GENERAL_LABELS = {"provider": "Provider", "provider_version": "Version"}
INPUT_LABELS = {
    "population": "Total population",
    "fertility": "Total fertility rate",
    "life_expectancy": "Life expectancy at birth",
    "mortality": "Age Mortality",
    "child_mortality": "Infant/child mortality",
    "migration": "International migration",
}
SOURCE_LABELS = GENERAL_LABELS | INPUT_LABELS
