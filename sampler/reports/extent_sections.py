"""The map report's section on the area and the volume above each threshold."""

import math
from dataclasses import replace

from sampler.content import Block, Layer, Map, Table, Text
from sampler.maps.extent import Amount, Extent, Total
from sampler.measures import Shown, shown
from sampler.reports.map_sections import figures_of, markers_of
from sampler.results.extents import MOST_SQUARE_METRES
from sampler.results.soil_map import MapSet
from sampler.spec.model import has_many_targets
from sampler.spec.unit_in_name import without_unit
from sampler.text import listing, rounded
from sampler.units import M2_PER_HECTARE

_WORTH_SHOWING = 0.1  # the highest chance on a map, which is that of the widest outline
_MOST_MAPS = 24


def extent_section(maps: MapSet) -> list[Block]:
    """The headline areas or volumes, a table of them all, their assumptions, and their maps."""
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
        "The probability that at least one property is over its threshold. The file extent.gpkg "
        "has the outlines at 10, 50 and 90 %."
    )
    return _chance_maps(maps, maps.extent.unions[:_MOST_MAPS], caption)


def _chance_maps(maps: MapSet, extents: list[Extent], caption: str) -> list[Block]:
    layers = [Layer(_title(own), own.chances, limits=(0, 1), unit="probability") for own in extents]
    figures = [
        Map(layers[part], "", markers_of(maps.first), small=True, continues_pairs=part.start > 0)
        for part in figures_of(len(layers))
    ]
    return [*figures[:-1], *(replace(last, caption=caption) for last in figures[-1:])]


def _title(extent: Extent) -> str:
    name = f"{_name(extent)} over {_threshold(extent) or 'its threshold'}"
    return f"{name}, {extent.layer}" if extent.layer else name


def _name(own: Extent | Total) -> str:
    return without_unit(own.property_name, own.unit)


def _threshold(own: Extent | Total) -> str:
    return "" if own.threshold is None else f"{own.threshold:g} {own.unit}".rstrip()


def _table(maps: MapSet) -> Table:
    """A table of each threshold's layers and their total. An unlikely exceedance is only named."""
    extent = maps.extent
    totals = {(total.property_name, total.threshold): total for total in extent.totals}
    by_threshold: dict[tuple[str, float | None], list[Extent]] = {}
    for own in [*extent.unions, *extent.each]:
        by_threshold.setdefault((own.property_name, own.threshold), []).append(own)
    rows = []
    unlikely = []
    units = shown()
    is_large = all(own.area.estimate >= MOST_SQUARE_METRES for own in extent.each)
    area_unit = units.area if is_large else units.small_area
    for key, layers in by_threshold.items():
        if has_many_targets(maps.spec) and key[1] and not any(map(_is_worth_showing, layers)):
            unlikely.append(_name(layers[0]))
            continue
        for own in layers:
            area = own.area.times(1 / M2_PER_HECTARE) if is_large else own.area
            figures = [*_figures(area, area_unit), *_figures(own.volume, units.volume)]
            rows.append([_name(own), _threshold(own), str(own.layer or ""), *figures])
        if total := totals.get(key):
            figures = [*_figures(None, area_unit), *_figures(total.volume, units.volume)]
            rows.append([_name(total), _threshold(total), "All layers", *figures])
    header = [
        "Property",
        "Threshold",
        "Layer",
        f"Area ({area_unit.symbol})",
        "90 % interval",
    ]
    header += [f"Volume ({units.volume.symbol})", "90 % interval"]
    kept = [column for column in range(len(header)) if any(row[column] for row in rows)]
    caption = "Every figure is also in extent.csv or extent-totals.csv."
    if unlikely:
        caption = (
            "The probability of exceeding the threshold is nowhere above 10 % for "
            f"{listing(unlikely, 30)}. {caption}"
        )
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
