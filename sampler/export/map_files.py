"""The files of `sampler map`: each target's rasters, and the values of zones, sites and fields."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sampler.core.arrays import Array
from sampler.export.as_read_file import write_as_read
from sampler.export.extent_files import EXTENT_FILES, write_extent
from sampler.export.rasters import write_layers
from sampler.export.rate_files import write_rates
from sampler.export.tables import write_csv, write_json
from sampler.files.paths import file_names
from sampler.results.plan import position_columns
from sampler.results.soil_map import MapSet, SoilMap
from sampler.spec.model import lists_bags
from sampler.text import free_name
from sampler.units import M2_PER_HECTARE

# What stands beside the targets' folders, which must not take these names.
_OTHER_FILES = ["report.html", "report.pdf", "validation.json", "zones.csv", "zones.zip"]
_OTHER_FILES += [
    "results.csv",
    "results.zip",
    "fields.csv",
    "as-read.csv",
    "validation.csv",
    "rates.csv",
    *EXTENT_FILES,
]


def write_map_rasters(maps: MapSet, folder: Path) -> None:
    """Write the rasters. With `targets`, each target gets a folder with its `validation.json`."""
    if not maps.by_name:
        _write_one_map(maps.first, folder)
        return
    for name, soil_map in zip(target_folders(maps).values(), maps.maps.values(), strict=True):
        _write_one_map(soil_map, folder / name)
        write_json(folder / name / "validation.json", soil_map.record())


def _write_one_map(soil_map: SoilMap, folder: Path) -> None:
    write_layers(folder, soil_map.mapper.survey, soil_map.layers)
    if soil_map.validation:
        write_csv(folder / "validation.csv", soil_map.validation.columns())


def target_folders(maps: MapSet) -> dict[str, str]:
    """The name of each target's folder, by the target's name, for a spec with `targets`."""
    taken = [*_OTHER_FILES, "rates"] if maps.spec.rates else _OTHER_FILES
    names = file_names([*taken, *maps.maps])[len(taken) :]
    return dict(zip(maps.maps, names, strict=True))


def write_map_tables(maps: MapSet, folder: Path) -> None:
    """Write `as-read.csv`, and those tables of all the targets' values that the maps call for."""
    survey = maps.survey
    write_as_read(folder, (row for soil_map in maps.maps.values() for row in soil_map.as_read()))
    write_extent(maps.extent, survey, folder)
    write_rates(maps.rates, survey, folder)
    if maps.by_name and (columns := maps.validation_columns()):
        write_csv(folder / "validation.csv", columns)
    if survey.zones:
        _write_zones(maps, folder)
    if maps.by_name or lists_bags(maps.spec) or maps.first.round.ledger.are_grouped:
        _write_results(maps, folder)
    if survey.fields:
        columns = {
            "field": [field.name for field in survey.fields],
            "hectares": [field.hectares for field in survey.fields],
        }
        means = {name: soil_map.field_means for name, soil_map in maps.maps.items()}
        means = {  # to the digits that the rasters have
            name: [float(f"{mean:.6g}") for mean in by_field]
            for name, by_field in means.items()
            if by_field
        }
        write_csv(folder / "fields.csv", _joined(columns, means))


def _write_zones(maps: MapSet, folder: Path) -> None:
    from sampler.export.gis import shape_frame
    from sampler.export.shapefiles import write_zipped_shapefile

    zones = maps.survey.zones
    columns: dict[str, Any] = {
        "site_id": [zone.site_ids for zone in zones],
        "field": [zone.field for zone in zones],
        "zone": [zone.name for zone in zones],
    }
    columns = {name: texts for name, texts in columns.items() if any(texts)}
    columns["hectares"] = [round(zone.shape.area / M2_PER_HECTARE, 3) for zone in zones]
    for name, soil_map in maps.maps.items():
        mapper = soil_map.mapper
        if mapper.zone_values is not None:
            own = _as_columns(name, soil_map, mapper.zone_values, mapper.censored_zones)
            columns = _joined(columns, own)
    write_csv(folder / "zones.csv", columns)
    frame = shape_frame(columns, [zone.shape for zone in zones], maps.survey.crs)
    write_zipped_shapefile(folder / "zones.zip", frame)


def _write_results(maps: MapSet, folder: Path) -> None:
    """Write each site's results, with a shapefile unless they are composites over zones."""
    from sampler.export.gis import point_frame
    from sampler.export.shapefiles import write_zipped_shapefile

    survey = maps.survey
    samples = {name: soil_map.mapper.survey.samples for name, soil_map in maps.maps.items()}
    columns = {"site_id": survey.samples.ids} | position_columns(survey, survey.samples.xy)
    for name, own in samples.items():
        columns = _joined(
            columns, _as_columns(name, maps.maps[name], own.values, own.censored_texts())
        )
    write_csv(folder / "results.csv", columns)
    if not any(of_target.are_zonal for of_target in samples.values()):
        write_zipped_shapefile(folder / "results.zip", point_frame(columns, survey.crs))


def _as_columns(
    name: str, soil_map: SoilMap, values: Array, censored: Mapping[int, str]
) -> dict[str, list[Any]]:
    """A target's values as table columns, with classes given by their labels.

    If any value is censored, all are given as reported, and a second column has the numbers used.
    """
    labels = soil_map.mapper.samples.labels
    if labels:
        return {name: ["" if np.isnan(code) else labels[int(code)] for code in values]}
    numbers = [float(f"{value:.10g}") for value in values]
    if not censored:
        return {name: numbers}
    texts = ["" if np.isnan(value) else f"{value:.10g}" for value in values]
    reported = [censored.get(row, text) for row, text in enumerate(texts)]
    return {name: reported, f"{name}_used": numbers}


def _joined(columns: dict[str, Any], by_target: dict[str, Any]) -> dict[str, Any]:
    taken = {*columns, "geometry"}
    return columns | {
        free_name(name, taken, "_result"): values for name, values in by_target.items()
    }
