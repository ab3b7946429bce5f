"""The map report's section on the area and the volume above each threshold."""

import math
from dataclasses import replace

from sampler.content import Block, Layer, Map, Table, Text
from sampler.maps.extent import Amount, Extent, Total
from sampler.measures import Shown, shown
from sampler.reports.map_sections import figures_of, markers_of
from sampler.results.soil_map import MapSet
from sampler.spec.model import has_many_targets
from sampler.text import listing, rounded

_WORTH_SHOWING = 0.1  # the highest chance on a map, which is that of the widest outline
_MOST_MAPS = 24


def extent_section(maps: MapSet) -> list[Block]:
    """The broadest figures, every one in a table, what they assume, and where that ground is."""
    extent = maps.extent
    if not extent.each:
        return []
    blocks: list[Block] = [Text(" ".join(extent.in_words()), "lead"), *_any_property_maps(maps)]
    if len(extent.each) > 1:
        blocks.append(_table(maps))
    blocks.append(Text(" ".join(extent.assumptions())))
    if has_many_targets(maps.spec):  # otherwise each target's own pages have them
        likely = [own for own in extent.each if _is_worth_showing(own)][:_MOST_MAPS]
        blocks += _chance_maps(maps, likely, "")
    return blocks


def _is_worth_showing(extent: Extent) -> bool:
    return bool(extent.chances.max() > _WORTH_SHOWING)


def _any_property_maps(maps: MapSet) -> list[Block]:
    caption = (
        "The chance that at least one property is over its threshold. extent.gpkg has the outlines "
        "at 10, 50 and 90 %."
    )
    return _chance_maps(maps, maps.extent.unions[:_MOST_MAPS], caption)


def _chance_maps(maps: MapSet, extents: list[Extent], caption: str) -> list[Block]:
    layers = [Layer(_title(own), own.chances, limits=(0, 1), unit="probability") for own in extents]
    figures = [
        Map(layers[part], "", markers_of(maps.first), small=True)
        for part in figures_of(len(layers))
    ]
    return [*figures[:-1], *(replace(last, caption=caption) for last in figures[-1:])]


def _title(extent: Extent) -> str:
    name = f"{extent.property_name} over {_threshold(extent) or 'its threshold'}"
    return f"{name}, {extent.layer}" if extent.layer else name


def _threshold(own: Extent | Total) -> str:
    return "" if own.threshold is None else f"{own.threshold:g} {own.unit}".rstrip()


def _table(maps: MapSet) -> Table:
    """Each threshold's layers and then their total. Any that is nowhere likely is only named."""
    extent = maps.extent
    totals = {(total.property_name, total.threshold): total for total in extent.totals}
    by_threshold: dict[tuple[str, float | None], list[Extent]] = {}
    for own in [*extent.unions, *extent.each]:
        by_threshold.setdefault((own.property_name, own.threshold), []).append(own)
    rows = []
    unlikely = []
    units = shown()
    for key, layers in by_threshold.items():
        if has_many_targets(maps.spec) and key[1] and not any(map(_is_worth_showing, layers)):
            unlikely.append(key[0])
            continue
        for own in layers:
            figures = [*_figures(own.area, units.small_area), *_figures(own.volume, units.volume)]
            rows.append([own.property_name, _threshold(own), str(own.layer or ""), *figures])
        if total := totals.get(key):
            figures = [*_figures(None, units.small_area), *_figures(total.volume, units.volume)]
            rows.append([total.property_name, _threshold(total), "All layers", *figures])
    header = [
        "Property",
        "Threshold",
        "Layer",
        f"Area ({units.small_area.symbol})",
        "90 % interval",
    ]
    header += [f"Volume ({units.volume.symbol})", "90 % interval"]
    kept = [column for column in range(len(header)) if any(row[column] for row in rows)]
    caption = "extent.csv and extent-totals.csv have every figure."
    if unlikely:
        caption = f"No cell has over a 10 % chance for {listing(unlikely, 30)}. {caption}"
    return Table(
        [header[column] for column in kept],
        [[row[column] for column in kept] for row in rows],
        caption,
    )


def _figures(amount: Amount | None, unit: Shown) -> list[str]:
    if amount is None:
        return ["", ""]
    amount = amount.times(unit.factor)
    has_an_interval = not math.isnan(amount.low) and amount.high >= 1
    interval = f"{rounded(amount.low)} to {rounded(amount.high)}" if has_an_interval else ""
    return [rounded(amount.estimate), interval]
