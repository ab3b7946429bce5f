"""The results that are over their thresholds: as a matrix, on a map and in a list."""

from collections import defaultdict

import numpy as np

from sampler.content import Block, Map, Mark, Markers, Table
from sampler.core.arrays import blocks
from sampler.estimates.exceedances import Exceedance, Screening, Tally
from sampler.ledger.names import name_order
from sampler.ledger.values.site_values import result_in_words
from sampler.reports.provenance import about_coordinates
from sampler.spec.depths import Depth
from sampler.survey.model import Survey
from sampler.text import listing, short_figure

_LAYERS_IN_A_TABLE = 4
_ROWS_IN_A_TABLE = 120
_MOST_LISTED = 600
_STATUSES = {
    "over": "Over",
    "limit_too_high": "Detection limit too high",
    "limit_unknown": "Detection limit not given",
    "above_range": "Above the measuring range",
}


def exceedance_matrix(screening: Screening) -> list[Block]:
    """Properties by depths, in as many tables as it takes to fit the page."""
    properties = screening.properties
    sampled = {layer for own in properties.values() for layer in own.tallies}
    layers = sorted(sampled, key=lambda layer: layer or Depth(np.inf, np.inf))
    caption = (
        "How many results are over the threshold, duplicates included, and in brackets the highest "
        "result. Bold marks an exceedance."
    )
    if any(tally.unclear for tally in screening.tallies):
        caption += " Italics mark results that the lab's limits leave unclear."
    tables: list[Block] = []
    for part in blocks(len(layers), _LAYERS_IN_A_TABLE):
        rows = []
        marks: dict[tuple[int, int], Mark] = {}
        for row, (name, own) in enumerate(properties.items()):
            thresholds = ", ".join(f"{threshold:g}" for threshold in sorted(own.thresholds))
            tallies = [own.tallies.get(layer) for layer in layers[part]]
            rows.append([name, f"{thresholds} {own.unit}".strip(), *map(_in_brief, tallies)])
            for column, tally in enumerate(tallies, start=2):
                if tally and (tally.over or tally.unclear):
                    marks[row, column] = "over" if tally.over else "unclear"
        headings = [_layer_heading(layer, len(layers)) for layer in layers[part]]
        is_last = part.stop == len(layers)
        header = ["Property", "Threshold", *headings]
        tables.append(Table(header, rows, caption if is_last else "", marks))
    return tables


def _layer_heading(layer: Depth | None, layer_count: int) -> str:
    if layer:
        return str(layer)
    return "Results over it" if layer_count == 1 else "Depth not stated"


def _in_brief(tally: Tally | None) -> str:
    if tally is None or tally.highest is None:
        return "–"
    text = f"{tally.over:,} of {tally.tested:,} ({result_in_words(tally.highest)})"
    return f"{text}, {tally.unclear:,} unclear" if tally.unclear else text


def exceedance_map(screening: Screening, survey: Survey) -> list[Block]:
    """Every site that has results, by the worst of them. Those that are over are named."""
    if not screening.sites or not all(
        table.is_placed for table in screening.ledger.tables.values()
    ):
        return []
    xy = screening.ledger.xy
    over = sorted(screening.sites_over)
    unclear = sorted(screening.sites_unclear - screening.sites_over)
    others = sorted(screening.sites - screening.sites_over - screening.sites_unclear)
    markers = [
        Markers("Over a threshold", xy[over], "over", [screening.ledger.names[n] for n in over]),
        Markers("Unclear", xy[unclear], "unclear"),
        Markers("No result over", xy[others], "existing"),
    ]
    caption = "Each site, by its worst result at any depth. The soil between them was not tested."
    caption = f"{caption} {about_coordinates(survey)}"
    return [Map([], caption, markers, small=not over)]


def exceedance_lists(screening: Screening) -> list[Block]:
    """Each result that is over, site by site; and the unclear ones, property by property."""
    over = sorted(
        (row for row in screening.rows if row.status == "over"),
        key=lambda row: (name_order(row.site_id), row.time, row.top or 0, row.duplicate_of),
    )
    lines = [_line(row) for row in over[:_MOST_LISTED]]
    header = ["Site", "Bag", "Depth", "Property", "Result", "Threshold", "Time", "Duplicate of"]
    shown = [column for column in range(len(header)) if any(line[column] for line in lines)]
    tables: list[Block] = []
    for part in blocks(len(lines), _ROWS_IN_A_TABLE):
        rows = [[line[column] for column in shown] for line in lines[part]]
        caption = ""
        if part.stop == len(lines):
            caption = "exceedances.csv has each with the row of the lab's file that it comes from."
        if part.stop == len(lines) < len(over):
            caption = f"The first {len(lines):,} of {len(over):,}. {caption}"
        tables.append(Table([header[column] for column in shown], rows, caption))
    return tables + _unclear_table(screening)


def _line(row: Exceedance) -> list[str]:
    depth = "" if row.top is None or row.bottom is None else str(Depth(row.top, row.bottom))
    depth = row.sample_depth or depth
    value = short_figure(row.value, 6)
    result = f">{value}" if row.qualifier == ">" else f"{value} {row.qualifier}".strip()
    bag = "" if row.bag_id == row.site_id else row.bag_id
    threshold = f"{row.threshold:g} {row.unit}".strip()
    return [row.site_id, bag, depth, row.property, result, threshold, row.time, row.duplicate_of]


def _unclear_table(screening: Screening) -> list[Block]:
    bags = defaultdict(list)
    for row in screening.rows:
        if row.status != "over":
            limit = "" if np.isnan(row.value) else f"{row.qualifier}{short_figure(row.value, 6)}"
            threshold = f"{row.threshold:g} {row.unit}".strip()
            bags[row.property, limit or "ND", threshold, _STATUSES[row.status]].append(row.bag_id)
    rows = [(*kind, listing(names, 20)) for kind, names in bags.items()]
    caption = "These results may or may not be over. Ask the lab to analyse them again."
    header = ["Property", "Result", "Threshold", "Why it is unclear", "Bags"]
    return [Table(header, rows, caption)] if rows else []
