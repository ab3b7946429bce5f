"""XML files from labs, apps and GPS units."""

from xml.etree import ElementTree

from sampler.errors import InputError


def parse_xml(raw: bytes, name: str) -> ElementTree.Element:
    """The document, with any namespace taken off its tags."""
    if b"<!ENTITY" in raw.replace(b"\0", b""):  # they can expand without limit
        raise InputError(f"{name} defines XML entities, which are not read; get a CSV file instead")
    try:
        root = ElementTree.fromstring(raw.lstrip())
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{name} is not whole XML ({error}); get a new copy of it") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
