"""The envelope that SDMX-ML 2.1 data and structure messages share."""

from lxml import etree

from popbridge.formats.sdmx.codes import AGENCY, VERSION

Element = etree._Element

_BASE = "http://www.sdmx.org/resources/sdmxml/schemas/v2_1"
_PATHS = {"message": "message", "common": "common", "generic": "data/generic", "structure": "structure"}
NAMESPACES = {prefix: f"{_BASE}/{path}" for prefix, path in _PATHS.items()}
MESSAGE, COMMON, GENERIC, STRUCTURES = (f"{{{uri}}}" for uri in NAMESPACES.values())
# The schema demands a time. A fixed one keeps the same projection the same bytes.
_PREPARED = "1970-01-01T00:00:00Z"


def add(parent: Element, tag: str, text: str | None = None, /, **attributes: str) -> Element:
    element = etree.SubElement(parent, tag, attributes)
    element.text = text
    return element


def add_name(parent: Element, name: str) -> None:
    add(parent, f"{COMMON}Name", name).set("{http://www.w3.org/XML/1998/namespace}lang", "en")


def add_reference(parent: Element, tag: str, identifier: str, **more: str) -> None:
    add(add(parent, tag), "Ref", agencyID=AGENCY, id=identifier, version=VERSION, **more)


def new_message(kind: str, identifier: str) -> tuple[Element, Element]:
    """The root and its header."""
    # pysdmx takes any file that declares the generic namespace for data.
    unused = "generic" if kind == "Structure" else None
    declared = {prefix: uri for prefix, uri in NAMESPACES.items() if prefix != unused}
    root = etree.Element(MESSAGE + kind, nsmap=declared)
    header = add(root, f"{MESSAGE}Header")
    for tag, text in (("ID", identifier), ("Test", "false"), ("Prepared", _PREPARED)):
        add(header, MESSAGE + tag, text)
    add(header, f"{MESSAGE}Sender", id=AGENCY)
    return root, header


def to_bytes(root: Element) -> bytes:
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)
