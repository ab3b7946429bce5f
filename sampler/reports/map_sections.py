"""The parts of the map report that set several targets, zones or fields side by side."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from sampler.content import Block, Layer, Map, Markers, Region, Section, Table, Text
from sampler.core.arrays import blocks
from sampler.reports.figures.map_layers import colour_limits
from sampler.reports.figures.style import MOST_LABELS
from sampler.results.soil_map import SKILL_WORDS, MapSet, SoilMap
from sampler.survey.model import Survey
from sampler.text import count, figure, listing

POOLED_FIELDS = (
    "The fields share one model, so a sample informs the next field too, however that was managed."
)
_TARGETS_IN_A_TABLE = 6
_PANELS_IN_A_FIGURE = 4
_MOST_FIELD_PANELS = 400  # over all the fields' pages


def markers_of(soil_map: SoilMap) -> list[Markers]:
    """Its samples, unless they are composites over zones; and any validation points."""
    survey = soil_map.mapper.survey
    samples = soil_map.mapper.samples
    markers = [] if samples.are_zonal else [Markers("Sample", samples.xy, "existing")]
    if survey.validation:
        markers.append(Markers("Validation point", survey.validation.xy, "site"))
    return markers


def picture_of(survey: Survey, soil_maps: Sequence[SoilMap], caption: str) -> Map:
    """Their predictions over the whole area. In one field, each zone shows its value."""
    layers = [soil_map.layers["prediction"] for soil_map in soil_maps]
    zones = [] if survey.fields else range(len(survey.zones))
    return Map(
        layers, caption, markers_of(soil_maps[0]), regions=_regions(survey, soil_maps, zones)
    )


def _regions(survey: Survey, soil_maps: Sequence[SoilMap], zones: Sequence[int]) -> list[Region]:
    labelled = soil_maps if len(zones) <= MOST_LABELS else []
    return [
        Region(survey.zones[zone].shape, [_zone_text(soil_map, zone) for soil_map in labelled])
        for zone in zones
    ]


def _zone_text(soil_map: SoilMap, zone: int) -> str:
    mapper = soil_map.mapper
    assert mapper.zone_values is not None
    value = mapper.zone_values[zone]
    if mapper.samples.labels and np.isfinite(value):
        return mapper.samples.labels[int(value)]
    return figure(value)


def overview(maps: MapSet) -> list[Block]:
    """What was mapped of several targets and what was not, in a table and in small maps."""
    soil_maps = list(maps.maps.values())
    mapper = maps.first.mapper
    text = (
        f"These are maps of {count(len(soil_maps), 'property', 'properties')}, by {mapper.title}."
    )
    if maps.survey.fields and not maps.survey.zones:
        text += f" {POOLED_FIELDS}"
    if maps.failed:
        text += f" There is no map of {listing(maps.failed)}; the warnings say why."
    content: list[Block] = [Text(text, "lead"), _summary_table(soil_maps)]
    for part in blocks(len(soil_maps), _PANELS_IN_A_FIGURE):
        content.append(replace(picture_of(maps.survey, soil_maps[part], ""), small=True))
    return content


def _summary_table(soil_maps: list[SoilMap]) -> Table:
    header = ["Property", "Results", "Lowest", "Mean", "Highest"]
    has_validation = any(soil_map.validation for soil_map in soil_maps)
    if has_validation:
        header += ["RMSE", "The map has"]
    rows = []
    for soil_map in soil_maps:
        mapper = soil_map.mapper
        values = mapper.samples.values
        row: list[Any] = [mapper.heading, len(values)]
        row += [None] * 3 if mapper.samples.labels else [values.min(), values.mean(), values.max()]
        if has_validation:
            record = soil_map.validation_record()
            row += [record.get("rmse"), SKILL_WORDS.get(record.get("skill", ""), "no test")]
        rows.append(row)
    return Table(header, rows, "The lowest, mean and highest are of the results, not of the maps.")


def _side_by_side(
    header: list[str], rows: list[list[Any]], columns: dict[str, list[Any]], caption: str
) -> list[Block]:
    """The rows, with the targets' columns after them, in as many tables as it takes to fit."""
    names = list(columns)
    tables: list[Block] = []
    for part in blocks(len(names), _TARGETS_IN_A_TABLE):
        values = zip(*(columns[name] for name in names[part]), strict=True)
        joined = [[*row, *results] for row, results in zip(rows, values, strict=True)]
        tables.append(Table([*header, *names[part]], joined, caption))
    return tables


def zone_tables(maps: MapSet, zones: Sequence[int] | None = None) -> list[Block]:
    """The values of the zones with these numbers, or of all."""
    survey = maps.survey
    caption = "zones.csv and zones.zip have them all." if zones is None else ""
    zones = range(len(survey.zones)) if zones is None else zones
    if not zones:
        return []
    rows = [[survey.zones[zone].title, survey.zones[zone].shape.area / 1e4] for zone in zones]
    columns = {
        soil_map.mapper.heading: [_zone_text(soil_map, zone) for zone in zones]
        for soil_map in maps.maps.values()
    }
    return _side_by_side(["Zone", "Hectares"], rows, columns, caption)


def field_tables(maps: MapSet) -> list[Block]:
    """Each map's mean over each field of a farm."""
    rows = [[field.name, field.hectares] for field in maps.survey.fields]
    columns = {
        soil_map.mapper.heading: soil_map.field_means
        for soil_map in maps.maps.values()
        if soil_map.field_means
    }
    caption = "The mean of each map over each field, where it has values. fields.csv has them all."
    return _side_by_side(["Field", "Hectares"], rows, columns, caption)


def duplicate_tables(maps: MapSet) -> list[Block]:
    """Each blind duplicate beside its original."""
    rows = [
        (soil_map.mapper.heading, *pair, pair.difference)
        for soil_map in maps.maps.values()
        for pair in soil_map.duplicates
    ]
    if not rows:
        return []
    header = ["Property", "Bag", "Duplicate", "Result", "Duplicate's", "Difference (%)"]
    caption = (
        "The relative per cent difference is 200 |a − b| / (a + b). It holds the error of sampling "
        "as well as the lab's. The maps use the original's result."
    )
    return [Table(header, rows, caption)]


def field_pages(maps: MapSet) -> list[Section]:
    """For each field of a farm, its maps on the farm's colour scales, and its zones' values."""
    farm = maps.survey
    if not farm.fields:
        return []
    shown = list(maps.maps.values())[: max(1, _MOST_FIELD_PANELS // len(farm.fields))]
    layers = [_on_one_scale(soil_map.layers["prediction"]) for soil_map in shown]
    markers = markers_of(shown[0])
    caption = "Colours mean the same in every field."
    if len(shown) < len(maps.maps):
        caption += " With so many fields, the other properties are left to their GeoTIFFs."
    pages = []
    for number, field in enumerate(farm.fields):
        zones = np.setdiff1d(farm.zone_of_cell[field.cells] if farm.zones else [], [-1]).tolist()
        inside = [
            replace(group, xy=group.xy[shapely.intersects_xy(field.shape, *group.xy.T)])
            for group in markers
        ]
        content: list[Block] = zone_tables(maps, zones)
        for part in blocks(len(shown), _PANELS_IN_A_FIGURE):
            panels = [replace(layer, values=layer.values[field.cells]) for layer in layers[part]]
            regions = _regions(farm, shown[part], zones) or [Region(field.shape)]
            is_last = part.stop == len(shown)
            content.append(
                Map(panels, caption if is_last else "", inside, regions=regions, field=number)
            )
        pages.append(Section(field.name, content, starts_a_page=True))
    return pages


def _on_one_scale(layer: Layer) -> Layer:
    if layer.classes is not None:
        return layer
    return replace(layer, limits=colour_limits(layer.values))
