"""The parts of the map report that set several targets, zones or fields side by side."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from sampler.content import Block, Explorer, Layer, Map, Markers, Region, Section, Table, Text
from sampler.core.arrays import blocks
from sampler.maps.censored_validation import expected_values
from sampler.measures import field_size, shown
from sampler.reports.figures.map_layers import colour_limits
from sampler.reports.figures.style import MOST_LABELS
from sampler.reports.site_sections import sample_details
from sampler.results.soil_map import SKILL_WORDS, MapSet, SoilMap
from sampler.spec.model import has_many_targets
from sampler.survey.model import Survey
from sampler.survey.parts import Field, Zone
from sampler.text import cell_in_words, count, listing, percent
from sampler.units import M2_PER_HECTARE

POOLED_FIELDS = (
    "One model was fitted to all the fields, so a sample also influences the map of a "
    "neighbouring field, even if that was managed differently."
)
_MOST_VALUE_COLUMNS = 8
_TABLE_CHARACTERS = 100  # that fit across a page
_COLUMN_GAP = 3  # characters
_LINES_ROUND_A_TABLE = 3
_MOST_NAMED_SAMPLES = 80
MOST_FIELD_PANELS = 400  # over all the fields' pages


def markers_of(soil_map: SoilMap, with_names: bool = False) -> list[Markers]:
    """Markers for a map's samples, unless they are composites over zones, and validation points."""
    survey = soil_map.mapper.survey
    samples = soil_map.mapper.samples
    names = samples.ids if with_names and len(samples) <= _MOST_NAMED_SAMPLES else ()
    markers = [] if samples.are_zonal else [Markers("Sample", samples.xy, "existing", names)]
    if survey.validation:
        markers.append(Markers("Validation point", survey.validation.xy, "site"))
    return markers


def picture_of(survey: Survey, soil_maps: Sequence[SoilMap], caption: str) -> Map:
    """A figure of these maps over the whole area. Outside a farm, each zone shows its value."""
    layers = [soil_map.layers["prediction"] for soil_map in soil_maps]
    zones = [] if survey.fields else range(len(survey.zones))
    return Map(
        layers,
        caption,
        markers_of(soil_maps[0], with_names=not survey.fields),
        regions=zone_regions(survey, soil_maps, zones),
    )


def zone_regions(
    survey: Survey, soil_maps: Sequence[SoilMap], zones: Sequence[int]
) -> list[Region]:
    """Each zone's outline, labelled with its value in each map, and in the first with its sites."""
    labelled = soil_maps if len(zones) <= MOST_LABELS else []
    regions = []
    for zone in zones:
        labels = [_zone_text(soil_map, zone) for soil_map in labelled]
        if labels and (sites := survey.zones[zone].site_ids):
            labels[0] = f"{_whole_names(sites, 10)}\n{labels[0]}"
        regions.append(Region(survey.zones[zone].shape, labels))
    return regions


def _whole_names(site_ids: str, most: int) -> str:
    """A zone's sites in about `most` characters. Later names are counted, and none is cut."""
    first, *others = site_ids.split() or [""]
    shown_names = first
    while others and len(f"{shown_names} {others[0]}") <= most:
        shown_names += f" {others.pop(0)}"
    return f"{shown_names} +{len(others)}" if others else shown_names


def _zone_text(soil_map: SoilMap, zone: int) -> str:
    mapper = soil_map.mapper
    assert mapper.zone_values is not None
    return mapper.censored_zones.get(zone) or mapper.samples.in_words(mapper.zone_values[zone])


def explorer(maps: MapSet) -> Explorer:
    """The interactive map: the samples, and one target's layers or several targets' predictions."""
    survey = maps.survey
    layers = [soil_map.layers["prediction"] for soil_map in maps.maps.values()]
    if not maps.by_name:
        layers = list(maps.first.layers.values())
    results = {heading: own.mapper.survey.samples for heading, own in maps.by_heading().items()}
    label = "Composite over a zone" if maps.first.mapper.samples.are_zonal else "Sample"
    return Explorer(
        layers=layers,
        markers=[Markers(label, survey.samples.xy, "existing")],
        details=[sample_details(survey, results)],
        regions=[Region(zone.shape) for zone in survey.zones],
    )


def overview(maps: MapSet) -> list[Block]:
    """What was mapped of several targets and what was not, in a table and in small maps."""
    soil_maps = list(maps.maps.values())
    methods = {soil_map.mapper.method_in_words for soil_map in soil_maps}
    method = methods.pop() if len(methods) == 1 else "a method chosen from its own results"
    names = dict.fromkeys(soil_map.mapper.target.property_name for soil_map in soil_maps)
    how_many = f"{len(soil_maps):,} " if len(names) < len(soil_maps) else ""
    properties = count(len(names), "property", "properties")
    text = f"These are {how_many}maps of {properties}, each made by {method}."
    if maps.survey.fields and not maps.survey.zones:
        text += f" {POOLED_FIELDS}"
    if maps.failed:
        text += f" There is no map of {listing(maps.failed)}; the warnings say why."
    text = " ".join([text, *maps.caveats()])
    if has_many_targets(maps.spec):
        skilful = [own for own in soil_maps if own.validation and own.validation.skill == "clear"]
        if any(own.validation for own in soil_maps):
            text += (
                f" In validation, {len(skilful):,} of the maps showed real skill, by predicting "
                "better than a map with one value everywhere."
            )
        return [Text(text, "lead")]
    return [Text(text, "lead"), _summary_table(soil_maps), *prediction_maps(maps)]


def prediction_maps(maps: MapSet) -> list[Block]:
    """Small maps of every target's prediction."""
    soil_maps = list(maps.maps.values())
    return [
        replace(
            picture_of(maps.survey, soil_maps[part], ""), small=True, continues_pairs=part.start > 0
        )
        for part in figures_of(len(soil_maps))
    ]


def validation_table(maps: MapSet) -> list[Block]:
    """The table of results and validation that replaces each target's pages if there are many."""
    table = _summary_table(list(maps.maps.values()))
    if not any(soil_map.validation for soil_map in maps.maps.values()):
        return [table]
    caption = f"{table.caption} Each map's folder has the details of its validation."
    return [replace(table, caption=caption)]


def figures_of(panels: int) -> list[slice]:
    """The slices that put two maps in each figure, so that figures flow from page to page."""
    return blocks(panels, 2)


def _summary_table(soil_maps: list[SoilMap]) -> Table:
    header = ["Property", "Results", "Lowest", "Mean", "Highest"]
    has_validation = any(soil_map.validation for soil_map in soil_maps)
    if has_validation:
        header += ["RMSE", "No skill", "Coverage", "The map has"]
    rows = []
    for soil_map in soil_maps:
        mapper = soil_map.mapper
        values = mapper.samples.values
        row: list[Any] = [mapper.heading, len(values)]
        if mapper.samples.labels:
            row += [None] * 3
        else:
            lowest, highest = soil_map.extremes()
            row += [lowest, expected_values(mapper.samples).mean(), highest]
        if has_validation:
            record = soil_map.validation_record()
            coverage = f"{100 * record['coverage']:.0f} %" if "coverage" in record else None
            row += [
                record.get("rmse"),
                record.get("baseline", {}).get("rmse"),
                coverage,
                SKILL_WORDS.get(record.get("skill", ""), "no test"),
            ]
        rows.append(row)
    caption = "The lowest, mean and highest values are those of the results, not of the maps."
    if has_validation:
        caption += (
            " RMSE is the root mean square error in validation, and beside it is that of a map "
            "with no skill, which shows the mean everywhere. Real skill means smaller errors in a "
            "paired t test at 5 %, which a gain that rests on a few samples does not pass. "
            "Coverage is the share of the held-out results that lay within their 90 % prediction "
            "intervals."
        )
    return Table(header, rows, caption)


def _side_by_side(
    header: list[str], rows: list[list[Any]], columns: dict[str, list[Any]], caption: str
) -> list[Block]:
    """Tables of places and their targets' values, whose headings fit across the page.

    Each of `rows` describes a place, and each of `columns` has a target's values. The targets go
    down the side instead if that takes fewer lines.
    """
    if not columns:
        return []
    of_places = [list(column) for column in zip(header, *rows, strict=True)]
    of_targets = [[heading, *values] for heading, values in columns.items()]
    tables = _fitted_tables(of_places, of_targets)
    if len(tables) > 1:
        names, *places = (list(row) for row in zip(*of_places, *of_targets, strict=True))
        tables = min(tables, _fitted_tables([names], places), key=_lines_in)
    return [*tables[:-1], replace(tables[-1], caption=caption)]


def _fitted_tables(leading: list[list[Any]], others: list[list[Any]]) -> list[Table]:
    """As many tables as the `others` need, each with the `leading` columns. Headings come first."""
    room = _TABLE_CHARACTERS - sum(map(_width_of, leading))
    groups: list[list[list[Any]]] = [[]]
    for column in others:
        together = [*groups[-1], column]
        fits = len(together) <= _MOST_VALUE_COLUMNS and sum(map(_width_of, together)) <= room
        if fits or not groups[-1]:
            groups[-1] = together
        else:
            groups.append([column])
    tables = []
    for group in groups:
        header, *rows = (list(row) for row in zip(*leading, *group, strict=True))
        tables.append(Table(header, rows))
    return tables


def _lines_in(tables: list[Table]) -> int:
    return sum(len(table.rows) + _LINES_ROUND_A_TABLE for table in tables)


def _width_of(column: list[Any]) -> int:
    return max(len(cell_in_words(cell)) for cell in column) + _COLUMN_GAP


def zone_tables(maps: MapSet, zones: Sequence[int] | None = None) -> list[Block]:
    """Tables of the values of one field's zones, given by their numbers, or of all the zones."""
    survey = maps.survey
    is_of_one_field = zones is not None
    caption = "" if is_of_one_field else "These values are also in zones.csv and zones.zip."
    zones = range(len(survey.zones)) if zones is None else zones
    if not zones:
        return []
    rows: list[list[Any]] = [
        [
            _zone_title(survey.zones[zone], is_of_one_field),
            field_size(survey.zones[zone].shape.area / M2_PER_HECTARE),
        ]
        for zone in zones
    ]
    columns = {
        heading: [_zone_text(soil_map, zone) for zone in zones]
        for heading, soil_map in maps.by_heading().items()
    }
    return _side_by_side(["Zone", shown().area.heading], rows, columns, caption)


def _zone_title(zone: Zone, is_of_one_field: bool) -> str:
    """The zone's name and its sites. A field's own page need not repeat the field's name."""
    name = f"Zone {zone.name}" if is_of_one_field and zone.field and zone.name else zone.title
    sites = _whole_names(zone.site_ids, 20)
    return f"{name} ({sites})" if sites else name


def field_tables(maps: MapSet) -> list[Block]:
    """Each map's mean over each field of a farm."""
    rows: list[list[Any]] = [
        [field.name, field_size(maps.survey.hectares_on_paper(field))]
        for field in maps.survey.fields
    ]
    columns = {
        heading: soil_map.field_means
        for heading, soil_map in maps.by_heading().items()
        if soil_map.field_means
    }
    caption = "The mean of each map over each field. These values are also in fields.csv."
    has_gap = np.zeros(maps.survey.size, bool)
    for soil_map in maps.maps.values():
        has_gap |= np.isnan(soil_map.layers["prediction"].values)
    partial = [
        f"{field.name} ({percent(float(has_gap[field.cells].mean()))})"
        for field in maps.survey.fields
        if has_gap[field.cells].any()
    ]
    if partial:
        caption += f" Ground with no value in some map is left out of its mean: {listing(partial)}."
    return _side_by_side(["Field", shown().area.heading], rows, columns, caption)


def field_pages(maps: MapSet) -> list[Section]:
    """For each field of a farm, its maps on the farm's colour scales, and its zones' values."""
    farm = maps.survey
    if not farm.fields:
        return []
    drawn = list(maps.maps.values())[: max(1, MOST_FIELD_PANELS // len(farm.fields))]
    layers = [on_one_scale(soil_map.layers["prediction"]) for soil_map in drawn]
    markers = markers_of(drawn[0])
    caption = "Colours mean the same in every field."
    if len(drawn) < len(maps.maps):
        caption += " With so many fields, the other maps are supplied only as GeoTIFF files."
    pages = []
    for number, field in enumerate(farm.fields):
        zones = np.setdiff1d(farm.zone_of_cell[field.cells] if farm.zones else [], [-1]).tolist()
        inside = markers_in(field, markers)
        content: list[Block] = []  # the maps come first, so that they stay with their heading
        for part in figures_of(len(drawn)):
            panels = [replace(layer, values=layer.values[field.cells]) for layer in layers[part]]
            regions = zone_regions(farm, drawn[part], zones) or [Region(field.shape)]
            # Each figure names its field, since a later one may fall on the next page.
            words = f"{field.name}. {caption}" if part.stop == len(drawn) else f"{field.name}."
            picture = Map(panels, words, inside, regions=regions, field=number, small=True)
            content.append(replace(picture, continues_pairs=part.start > 0))
        content += zone_tables(maps, zones) or _sample_tables(maps, number)
        pages.append(Section(field.name, content))
    return pages


def markers_in(field: Field, markers: Sequence[Markers]) -> list[Markers]:
    """The markers, each with only its points that lie in the field."""
    return [
        replace(group, xy=group.xy[shapely.intersects_xy(field.shape, *group.xy.T)])
        for group in markers
    ]


def _sample_tables(maps: MapSet, field: int) -> list[Block]:
    """The results at the sites in the field with this number."""
    farm = maps.survey
    cells = farm.samples.cells
    rows = np.flatnonzero((cells >= 0) & (farm.field_of_cell[cells] == field))
    if not rows.size:
        return []
    columns = {}
    for heading, soil_map in maps.by_heading().items():
        columns[heading] = soil_map.mapper.survey.samples.keep(rows).as_reported()
    return _side_by_side(["Site"], [[farm.samples.ids[row]] for row in rows], columns, "")


def on_one_scale(layer: Layer) -> Layer:
    """The layer with the whole farm's colour limits, so that colours agree between fields."""
    if layer.classes is not None:
        return layer
    return replace(layer, limits=colour_limits(layer.values))
