"""A visit's form as an XLSForm: one file that needs no attachments, for ODK and KoboToolbox."""

from datetime import UTC, datetime
from pathlib import Path

from sampler.export.workbooks import write_workbook
from sampler.field.form import TICKET, Question
from sampler.field.labels import LABEL_SEPARATOR, as_label
from sampler.ledger.log.entry import WORST_ACCURACY
from sampler.measures import is_metric, shown
from sampler.results.kit import Kit

_Row = dict[str, str]
_IS_COLLECTED = "${status} = 'collected'"
_TYPES = {"text": "text", "number": "decimal", "photo": "image"}
_FAR = 100  # metres from the site, at which the form asks whether that is so
_ALL_DAYS = "all"


def write_form(path: Path, kit: Kit) -> None:
    """Write the XLSForm. Its id is the design's, so a newer kit is a version of the same form."""
    settings = {
        "form_title": as_label(kit.title),
        "form_id": "sampler_" + kit.run.record.sites_fingerprint.replace("-", "_"),
        "version": datetime.now(UTC).strftime("%Y%m%d%H%M%S"),
        "instance_name": "concat(${site_id}, ' ', ${status})",
    }
    write_workbook(path, {"survey": _survey(kit), "choices": _choices(kit), "settings": [settings]})


def _of_the_site(name: str, column: str) -> _Row:
    lookup = f"instance('places')/root/item[name = ${{site_id}}]/{column}"
    return {"type": "calculate", "name": name, "calculation": lookup}


def _survey(kit: Kit) -> list[_Row]:
    """The rows of the sheet `survey`. It has no groups, so that exports have plain headings."""
    shows_all = f"${{outing}} = '{_ALL_DAYS}' or ${{outing}} = ''"
    offset = "distance(concat(${location}, ';', ${planned}))"
    unit = shown().length
    if not is_metric():
        offset = f"{offset} * {unit.factor:.5f}"
    return [
        {"type": "end", "name": "time"},
        {
            "type": "text",
            "name": "collector",
            "label": "Collector",
            "default": "${last-saved#collector}",
        },
        {
            "type": "select_one days",
            "name": "outing",
            "label": "Sites of",
            "default": _ALL_DAYS,
            "appearance": "minimal",
        },
        {
            "type": "select_one places",
            "name": "site_id",
            "label": "Site",
            "hint": "Reserves (R) and substitutes (K) come after their site.",
            "required": "yes",
            "appearance": "minimal autocomplete",
            "choice_filter": f"outing = ${{outing}} or {shows_all}",
        },
        _of_the_site(TICKET, "ticket"),
        _of_the_site("planned", "geometry"),
        _of_the_site("kit_link", "link"),
        _of_the_site("kit_directions", "directions"),
        {
            "type": "note",
            "name": "directions",
            "label": "${kit_directions}\n\n[Navigate](${kit_link})",
        },
        {"type": "select_one statuses", "name": "status", "label": "Status", "required": "yes"},
        {
            "type": "geopoint",
            "name": "location",
            "label": "Location",
            "hint": "Stand where you dug. Leave this empty if you have moved on.",
            "parameters": f"capture-accuracy=5 warning-accuracy={WORST_ACCURACY}",
        },
        {
            "type": "calculate",
            "name": "kit_offset",
            "calculation": f"if(${{location}} != '' and ${{planned}} != '', round({offset}, 0), 0)",
        },
        {
            "type": "acknowledge",
            "name": "kit_is_far",
            "label": f"You are ${{kit_offset}} {unit.symbol} from ${{site_id}}. Is that the right "
            "site, and did you dig here? If not, go back.",
            "relevant": "false()"
            if kit.run.is_zonal
            else f"{_IS_COLLECTED} and ${{kit_offset}} > {_FAR * unit.factor:.0f}",
            "required": "yes",
        },
        {
            "type": "barcode",
            "name": "bag",
            "label": "Bag",
            "hint": "Scan the label of any one of this site's bags.",
            "relevant": _IS_COLLECTED,
        },
        *map(_question, kit.questions),
        {"type": "text", "name": "note", "label": "Note", "appearance": "multiline"},
    ]


def _question(question: Question) -> _Row:
    observation = question.observation
    row = {"type": _TYPES[observation.type], "name": question.code}
    row["label"] = as_label(question.label)
    if observation.choices:
        row["type"] = f"select_one record_{question.code}"
    if observation.type == "photo":  # asked at any status, to show a locked gate
        return row | {"parameters": "max-pixels=2048"}
    return row | {"relevant": _IS_COLLECTED}


def _choices(kit: Kit) -> list[_Row]:
    def choice(list_name: str, name: str, label: str) -> _Row:
        return {"list_name": list_name, "name": name, "label": as_label(label)}

    rows = [choice("statuses", name, name.capitalize()) for name in ("collected", "inaccessible")]
    rows.append(choice("days", _ALL_DAYS, "All days"))
    codes = {name: f"outing_{number}" for number, name in enumerate(kit.paths, 1)}
    rows += [choice("days", code, name) for name, code in codes.items()]
    for place in kit.places:
        lon, lat = kit.run.lonlat(place.xy)[0]
        remark = place.status if place.kind == "site" else place.kind
        label = place.site_id if remark == "pending" else place.site_id + LABEL_SEPARATOR + remark
        details = {
            "outing": codes[kit.outings[place.row]],
            "geometry": f"{lat:.7f} {lon:.7f} 0 0",
            "link": f"geo:{lat:.6f},{lon:.6f}?q={lat:.6f},{lon:.6f}",
            "directions": as_label(f"{lat:.6f}, {lon:.6f}. {kit.directions(place)}"),
            "ticket": place.ticket.as_text(),
        }
        rows.append(choice("places", place.site_id, label) | details)
    for question in kit.questions:
        rows += [choice(f"record_{question.code}", *pair) for pair in question.codes.items()]
    return rows
