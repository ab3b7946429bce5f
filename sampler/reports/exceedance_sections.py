"""The results that are over their thresholds: as a matrix, on a map and in a list."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from sampler.content import Block, Map, Mark, Markers, Table
from sampler.core.arrays import blocks
from sampler.estimates.exceedances import Exceedance, ScreenedProperty, Screening, Tally
from sampler.ledger.names import name_order
from sampler.ledger.values.site_values import result_in_words
from sampler.reports.provenance import about_coordinates
from sampler.results.verdict_sentences import threshold_in_words
from sampler.spec.depths import Depth, as_shown, parse_depth, parse_single_depth, unit_in
from sampler.spec.target import Target
from sampler.survey.model import Survey
from sampler.text import listing, short_figure
from sampler.units import centimetres_in

_LAYERS_IN_A_TABLE = 4
_ROWS_IN_A_TABLE = 120
_MOST_LISTED = 600
MOST_SITES_NAMED = 60  # on a map; with more, only the sites that are over are named
_STATUSES = {
    "over": "Over",
    "limit_too_high": "Detection limit too high",
    "limit_unknown": "Detection limit not given",
    "above_range": "Above the measuring range",
}


def depth_unit(screening: Screening, targets: Sequence[Target]) -> str:
    """The one unit for a report's depths: the commonest among its targets, or else its layers."""
    texts = [as_shown(str(target.depth)) for target in targets if target.layer]
    layers = [layer for own in screening.properties.values() for layer in own.tallies if layer]
    units = Counter(map(unit_in, texts or [str(layer) for layer in layers]))
    return max(units, key=units.__getitem__, default=None) or "cm"


def _depth_in_words(ends: Sequence[float], unit: str) -> str:
    """A single depth or a layer, from its ends in centimetres."""
    decimals = 1 if unit == "in" else 3
    return "–".join(f"{round(cm / centimetres_in(unit), decimals):g}" for cm in ends) + f" {unit}"


def _thresholds_in_words(thresholds: Sequence[float], unit: str) -> str:
    return f"{' and '.join(map(threshold_in_words, sorted(thresholds)))} {unit}".strip()


def exceedance_matrix(screening: Screening, unit: str) -> list[Block]:
    """Properties by depths, which are in this `unit`, in as many tables as fit the page."""
    properties = screening.properties
    sampled = {layer for own in properties.values() for layer in own.tallies}
    layers = sorted(sampled, key=lambda layer: layer or Depth(np.inf, np.inf))
    caption = (
        "Each cell gives the number of results over a threshold out of those tested, duplicates "
        "included, and in brackets the highest result. Bold marks an exceedance."
    )
    if any(tally.unclear for tally in screening.tallies):
        caption += " A result is unclear if the lab's detection limit or measuring range cannot "
        caption += "show whether it is over."
    tables: list[Block] = []
    for part in blocks(len(layers), _LAYERS_IN_A_TABLE):
        rows = []
        marks: dict[tuple[int, int], Mark] = {}
        for row, (name, own) in enumerate(properties.items()):
            tallies = [own.tallies.get(layer) for layer in layers[part]]
            rows.append([name, _thresholds_of(own), *map(_in_brief, tallies)])
            for column, tally in enumerate(tallies, start=2):
                if tally and (tally.over or tally.unclear):
                    marks[row, column] = "over" if tally.over else "unclear"
        headings = [_layer_heading(layer, len(layers), unit) for layer in layers[part]]
        for name, own in screening.without_results.items():
            rows.append([name, _thresholds_of(own), *["No results"] * len(headings)])
        for name, own in screening.not_compared.items():
            rows.append([name, _thresholds_of(own), *["Not compared"] * len(headings)])
        is_last = part.stop == len(layers)
        header = ["Property", "Threshold", *headings]
        tables.append(Table(header, rows, caption if is_last else "", marks))
    return tables


def _thresholds_of(own: ScreenedProperty) -> str:
    return _thresholds_in_words(list(own.thresholds), own.unit)


def _layer_heading(layer: Depth | None, layer_count: int, unit: str) -> str:
    if layer:
        return _depth_in_words(layer, unit)
    return "Results over the threshold" if layer_count == 1 else "Depth not stated"


def _in_brief(tally: Tally | None) -> str:
    if tally is None or tally.highest is None:
        return "–"
    text = f"{tally.over:,} of {tally.tested:,} ({result_in_words(tally.highest)})"
    return f"{text}, {tally.unclear:,} unclear" if tally.unclear else text


def exceedance_map(screening: Screening, survey: Survey) -> list[Block]:
    """A map of the sites that have results, each marked by its worst result."""
    if not screening.sites or not all(
        table.is_placed for table in screening.ledger.tables.values()
    ):
        return []
    xy = screening.ledger.xy
    over = sorted(screening.sites_over)
    unclear = sorted(screening.sites_unclear - screening.sites_over)
    others = sorted(screening.sites - screening.sites_over - screening.sites_unclear)
    are_all_named = len(screening.sites) <= MOST_SITES_NAMED

    def names_of(sites: list[int], are_named: bool) -> list[str]:
        return [screening.ledger.names[site] for site in sites] if are_named else []

    markers = [
        Markers("Over a threshold", xy[over], "over", names_of(over, True)),
        Markers("Unclear", xy[unclear], "unclear", names_of(unclear, are_all_named)),
        Markers("No result over", xy[others], "existing", names_of(others, are_all_named)),
    ]
    caption = (
        "Each site is marked by its worst result at the depths assessed. The soil between the "
        f"sites was not tested. {about_coordinates(survey)}"
    )
    return [Map([], caption.rstrip(), markers, small=not (over or are_all_named))]


def exceedance_lists(screening: Screening, unit: str) -> list[Block]:
    """Each result that is over, site by site; and the unclear ones, property by property."""
    rows_by_result: dict[Exceedance, list[Exceedance]] = defaultdict(list)
    for row in screening.rows:
        if row.status == "over":
            rows_by_result[row._replace(threshold=0)].append(row)
    over = sorted(
        rows_by_result,
        key=lambda row: (name_order(row.site_id), row.time, row.top or 0, row.duplicate_of),
    )
    lines = [_line(rows_by_result[result], unit) for result in over[:_MOST_LISTED]]
    header = ["Site", "Bag", "Depth", "Property", "Result", "Exceeds", "Time", "Duplicate of"]
    shown = [column for column in range(len(header)) if any(line[column] for line in lines)]
    tables: list[Block] = []
    for part in blocks(len(lines), _ROWS_IN_A_TABLE):
        rows = [[line[column] for column in shown] for line in lines[part]]
        caption = ""
        if part.stop == len(lines):
            caption = (
                "Each result is in the unit of the threshold that it exceeds. exceedances.csv also "
                "gives its row in the lab's file."
            )
        if part.stop == len(lines) < len(over):
            caption = f"These are the first {len(lines):,} of {len(over):,} results. {caption}"
        tables.append(Table([header[column] for column in shown], rows, caption))
    return tables + _unclear_table(screening)


def _line(rows: list[Exceedance], unit: str) -> list[str]:
    """The line of one result, from its row for each threshold that it exceeds."""
    row = rows[0]
    value = short_figure(row.value, 6)
    result = f">{value}" if row.qualifier == ">" else f"{value} {row.qualifier}".strip()
    bag = "" if row.bag_id == row.site_id else row.bag_id
    depth = _depth_of(row, unit)
    exceeded = _thresholds_in_words([own.threshold for own in rows], row.unit)
    return [row.site_id, bag, depth, row.property, result, exceeded, row.time, row.duplicate_of]


def _depth_of(row: Exceedance, unit: str) -> str:
    """A spot sample's own depth, or else the result's layer; empty if it has neither."""
    if layer := parse_depth(row.sample_depth):
        return _depth_in_words(layer, unit)
    if (single_depth := parse_single_depth(row.sample_depth)) is not None:
        return _depth_in_words([single_depth], unit)
    if row.sample_depth or row.top is None or row.bottom is None:
        return row.sample_depth
    return _depth_in_words([row.top, row.bottom], unit)


def _unclear_table(screening: Screening) -> list[Block]:
    bags = defaultdict(list)
    for row in screening.rows:
        if row.status != "over":
            limit = "" if np.isnan(row.value) else f"{row.qualifier}{short_figure(row.value, 6)}"
            threshold = _thresholds_in_words([row.threshold], row.unit)
            bags[row.property, limit or "ND", threshold, _STATUSES[row.status]].append(row.bag_id)
    rows = [(*kind, listing(names, 20)) for kind, names in bags.items()]
    caption = (
        "These results may or may not be over the threshold. Only a new analysis, with a lower "
        "detection limit or after dilution, can settle that."
    )
    header = ["Property", "Result", "Threshold", "Why it is unclear", "Bags"]
    return [Table(header, rows, caption)] if rows else []
