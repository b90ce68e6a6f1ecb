"""The data structure definition. It is the same for every projection."""

from popbridge.formats.sdmx.codes import AGENCY, DIMENSIONS, STRUCTURE, VERSION, codelists
from popbridge.formats.sdmx.message import (
    MESSAGE,
    STRUCTURES,
    Element,
    add,
    add_name,
    add_reference,
    new_message,
    to_bytes,
)

_SCHEME = "CONCEPTS"
_CONCEPTS = {
    "FREQ": "Frequency",
    "REF_AREA": "Numeric ISO country code, then any region code",
    "INDICATOR": "Input, result or summary indicator",
    "SEX": "Sex",
    "AGE": "Age",
    "ITEM": "Cell of a custom life table, or number of a setting",
    "TIME_PERIOD": "Year",
    "OBS_VALUE": "Value",
    "UNIT_MEASURE": "Unit",
    "SETTING_NAME": "Name of a setting",
    "SETTING_TEXT": "Value of a setting",
}


def write_structure() -> bytes:
    root, _ = new_message("Structure", f"{STRUCTURE}_STRUCTURE")
    structures, coded = add(root, f"{MESSAGE}Structures"), codelists()
    lists = _add(structures, "Codelists")
    for component, codes in coded.items():
        codelist = _maintained(lists, "Codelist", f"CL_{component}", _CONCEPTS[component])
        for code, name in codes.items():
            add_name(_add(codelist, "Code", id=code), name)
    scheme = _maintained(_add(structures, "Concepts"), "ConceptScheme", _SCHEME, "Concepts of a projection")
    for concept, name in _CONCEPTS.items():
        add_name(_add(scheme, "Concept", id=concept), name)
    definition = _maintained(
        _add(structures, "DataStructures"), "DataStructure", STRUCTURE, "Population projection"
    )
    _add_components(_add(definition, "DataStructureComponents"), set(coded))
    return to_bytes(root)


def _add(parent: Element, tag: str, **attributes: str) -> Element:
    return add(parent, STRUCTURES + tag, **attributes)


def _maintained(parent: Element, tag: str, identifier: str, name: str) -> Element:
    element = _add(parent, tag, id=identifier, agencyID=AGENCY, version=VERSION)
    add_name(element, name)
    return element


def _add_components(components: Element, coded: set[str]) -> None:
    def component(parent: Element, tag: str, name: str, text_type: str, **attributes: str) -> Element:
        element = _add(parent, tag, id=name, **attributes)
        within = {"maintainableParentID": _SCHEME, "maintainableParentVersion": VERSION, "agencyID": AGENCY}
        kind = {"class": "Concept", "package": "conceptscheme"}
        add(_add(element, "ConceptIdentity"), "Ref", id=name, **within, **kind)
        representation = _add(element, "LocalRepresentation")
        if name in coded:
            kind = {"class": "Codelist", "package": "codelist"}
            add_reference(representation, f"{STRUCTURES}Enumeration", f"CL_{name}", **kind)
        else:
            _add(representation, "TextFormat", textType=text_type)
        return element

    dimensions = _add(components, "DimensionList", id="DimensionDescriptor")
    for position, name in enumerate(DIMENSIONS, 1):
        component(dimensions, "Dimension", name, "String", position=str(position))
    last = str(len(DIMENSIONS) + 1)
    component(dimensions, "TimeDimension", "TIME_PERIOD", "ObservationalTimePeriod", position=last)
    attributes = _add(components, "AttributeList", id="AttributeDescriptor")
    for name in ("UNIT_MEASURE", "SETTING_NAME", "SETTING_TEXT"):
        attribute = component(attributes, "Attribute", name, "String", assignmentStatus="Conditional")
        relationship = _add(attribute, "AttributeRelationship")
        for dimension in DIMENSIONS:
            add(_add(relationship, "Dimension"), "Ref", id=dimension)
    component(
        _add(components, "MeasureList", id="MeasureDescriptor"), "PrimaryMeasure", "OBS_VALUE", "Double"
    )
