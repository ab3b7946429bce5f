"""Sites for GPS units and phones: GPX 1.1 and KML 2.2."""

import html
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import shapely

from sampler.text import printable


class Waypoint(NamedTuple):
    """A named point on WGS 84. Its `kind` sets its symbol and colour."""

    name: str
    lon: float
    lat: float
    description: str
    kind: Literal["site", "reserve", "core"] = "site"


# The stops of each route in order, under its name.
Routes = Mapping[str, Sequence[Waypoint]]
_SYMBOLS = {"site": "Flag, Red", "reserve": "Flag, Blue", "core": "Pin, Green"}
# In KML's order: alpha, blue, green, red.
_COLOURS = {"site": "ff2b39c0", "reserve": "ffb4771f", "core": "ff739e00"}


def write_gpx(path: Path, title: str, points: Sequence[Waypoint], routes: Routes) -> None:
    """Write waypoints and routes as GPX, with the elements in the order that its schema fixes."""
    root = Element(
        "gpx", version="1.1", creator="sampler", xmlns="http://www.topografix.com/GPX/1/1"
    )
    metadata = SubElement(root, "metadata")
    _add_text(metadata, "name", title)
    for point in points:
        _add_gpx_point(root, "wpt", point)
    for name, stops in routes.items():
        route = SubElement(root, "rte")
        _add_text(route, "name", name)
        for point in stops:
            _add_gpx_point(route, "rtept", point)
    _save(root, path)


def _add_gpx_point(parent: Element, tag: str, point: Waypoint) -> None:
    lon = (round(point.lon, 7) + 180) % 360 - 180  # GPX allows −180 but not 180
    element = SubElement(parent, tag, lat=f"{point.lat:.7f}", lon=f"{lon:.7f}")
    _add_text(element, "name", point.name)
    _add_text(element, "desc", point.description)
    _add_text(element, "sym", _SYMBOLS[point.kind])
    _add_text(element, "type", point.kind)


def write_kml(path: Path, title: str, points: Sequence[Waypoint], zones: Mapping[str, Any]) -> None:
    """Write a placemark for each point, coloured by kind, and for each zone (given in degrees)."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _add_text(document, "name", title)
    for kind in dict.fromkeys(["site", "reserve", *(point.kind for point in points)]):
        style = SubElement(document, "Style", id=kind)
        _add_text(SubElement(style, "IconStyle"), "color", _COLOURS[kind])
    for point in points:
        placemark = SubElement(document, "Placemark")
        _add_text(placemark, "name", point.name)
        # Viewers read the description as HTML.
        _add_text(placemark, "description", html.escape(point.description))
        _add_text(placemark, "styleUrl", f"#{point.kind}")
        _add_text(SubElement(placemark, "Point"), "coordinates", f"{point.lon:.7f},{point.lat:.7f}")
    for name, shape in zones.items():
        placemark = SubElement(document, "Placemark")
        _add_text(placemark, "name", name)
        lines = SubElement(placemark, "MultiGeometry")
        for ring in shapely.get_rings(shapely.get_parts(shape)):
            corners = " ".join(f"{lon:.7f},{lat:.7f}" for lon, lat in ring.coords)
            _add_text(SubElement(lines, "LineString"), "coordinates", corners)
    _save(root, path)


def _add_text(parent: Element, tag: str, text: str) -> None:
    SubElement(parent, tag).text = printable(text)


def _save(root: Element, path: Path) -> None:
    indent(root)
    ElementTree(root).write(path, encoding="UTF-8", xml_declaration=True)
