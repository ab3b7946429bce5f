"""Waypoints that were saved on a GPS unit, each named after its site."""

import re
from xml.etree.ElementTree import Element

from sampler.errors import InputError
from sampler.field.imports.forms import with_an_id
from sampler.field.imports.visit import Visit
from sampler.ledger.log.entry import Entry

_STATUS = re.compile(r"(?i)\b(collected|inaccessible)\b")


def visits_in_gpx(root: Element, name: str) -> list[Visit]:
    """A visit for each waypoint, with any status in its name, comment, description or type."""
    visits = []
    for number, waypoint in enumerate(root.findall("wpt"), 1):
        where = f"{name}, waypoint {number}"
        texts = {child.tag: (child.text or "").strip() for child in waypoint}
        try:
            lon, lat = (round(float(waypoint.attrib[axis]), 7) for axis in ("lon", "lat"))
        except (KeyError, ValueError):
            raise InputError(f"{where} has no lon and lat; export the file again") from None
        remarks = [texts.get(tag, "") for tag in ("cmt", "desc")]
        stated = _STATUS.search(" ".join([texts.get("name", ""), texts.get("type", ""), *remarks]))
        entry = Entry(
            time=texts.get("time", ""),
            site_id=_STATUS.sub("", texts.get("name", "")).strip(),
            status=stated[1] if stated else "",
            lon=lon,
            lat=lat,
            note=" / ".join(dict.fromkeys(filter(None, remarks))),
        )
        visits.append(Visit(with_an_id(entry), where))
    return visits
