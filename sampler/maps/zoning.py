"""Finds the zones that a map is to give values, or that its composites stand for."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from sampler.core.arrays import groups
from sampler.errors import InputError, argument, blame
from sampler.files.vectors.vector_files import read_vector
from sampler.ledger.run import has_run, read_run
from sampler.messages import muted, warn
from sampler.spec.inputs import SampleTable, Vector
from sampler.spec.locations import PathLike, out_folder
from sampler.spec.maps import MapOptions
from sampler.spec.model import Spec, folder_of, sample_tables
from sampler.survey.area.boundary import naming_attribute
from sampler.survey.fields import with_zones_on_cells
from sampler.survey.inputs import Inputs
from sampler.survey.model import Survey
from sampler.survey.parts import Zone, zones_at
from sampler.text import listing


def ready_to_map(spec: Spec, inputs: Inputs, out: PathLike | None) -> tuple[MapOptions, Survey]:
    """The options that suit the results, and the survey with what they need to know of zones."""
    assert spec.map is not None
    survey = inputs.survey
    has_composites = any(round.values.are_zonal for round in inputs.rounds.values())
    options = spec.map.for_composites() if has_composites else spec.map
    if options.maps_zones:
        return options, _with_zones(spec, inputs, out)
    if options.takes_composites and has_composites:
        return options, _with_supports(survey, _with_zones(spec, inputs, out))
    return options, survey


def _with_supports(survey: Survey, zoned: Survey) -> Survey:
    """The survey with each composite's support set to the cells of the zone that holds it."""
    points = survey.samples.plus(survey.validation) if survey.validation else survey.samples
    cells_by_zone = groups(zoned.zone_of_cell, len(zoned.zones))
    zones = zones_at(zoned.zones, points.xy)
    is_zonal = points.is_zonal
    if (is_stray := is_zonal & (zones < 0)).any():
        names = listing(points.keep(is_stray).ids)
        raise InputError(f"these composites lie in no zone of their run: {names}", "samples")
    supports = [np.empty(0, int)] * len(points)
    for row in np.flatnonzero(is_zonal):
        supports[row] = cells_by_zone[zones[row]]
    count = len(survey.samples)
    return replace(
        survey,
        samples=replace(survey.samples, supports=supports[:count]),
        validation=survey.validation and replace(survey.validation, supports=supports[count:]),
    )


def _with_zones(spec: Spec, inputs: Inputs, out: PathLike | None) -> Survey:
    """The survey with zones: those of `map.zones`, or of the results' run, or else the fields."""
    assert spec.map is not None
    survey = inputs.survey
    if source := spec.map.zones_file:
        with blame("map.zones"):
            return with_zones_on_cells(survey, _from_a_file(folder_of(spec), source, survey))
    folders = [
        out_folder(folder_of(spec) / table.campaign, None)
        if table.campaign
        else out_folder(spec, out)
        for table in _tables_in_use(spec, inputs)
    ]
    zoned = {folder: _of_the_run(folder, survey) for folder in folders if _has_zones(folder)}
    if zoned:
        *earlier, last = zoned
        for folder in earlier:
            if not _are_the_same(zoned[folder], zoned[last]):
                raise InputError(
                    f"the results are of runs with different zones ({folder.name} and "
                    f"{last.name}); give each table its `time`, so that one of them is mapped",
                    "samples",
                )
        return with_zones_on_cells(survey, zoned[last])
    if survey.fields and not survey.samples.is_zonal.any():
        return with_zones_on_cells(
            survey, [Zone("", field.shape, field.name) for field in survey.fields]
        )
    is_one_field = survey.outline.shape is not None and all(map(has_run, folders))
    if is_one_field and not survey.samples.is_zonal.any():
        warn(
            "area-mapped-whole",
            "The design has no zones, so the whole area is mapped as one.",
            "To map other zones, give their polygons in `map.zones`.",
            key="map.zones",
        )
        return with_zones_on_cells(survey, [Zone("1", survey.outline.shape)])
    raise InputError(
        f"there are no zones to map in {folders[0].name}; run a design with zones or with "
        f"composites over them, name that run's folder with {argument('out')}, or give polygons "
        "as map.zones",
        "map.method",
    )


def _tables_in_use(spec: Spec, inputs: Inputs) -> list[SampleTable]:
    """The tables of samples that have no times, or that have a time that a target uses."""
    wanted = {"", *(round.time for round in inputs.rounds.values())}
    tables = inputs.ledger.tables
    sources = sample_tables(spec)
    in_use = [sources[key] for key in sources if key in tables and wanted & tables[key].times]
    return in_use or list(sources.values())


def _are_the_same(first: list[Zone], second: list[Zone]) -> bool:
    pairs = zip(first, second, strict=False)
    return len(first) == len(second) and all(one.shape.equals(other.shape) for one, other in pairs)


def _has_zones(folder: Path) -> bool:
    return has_run(folder) and bool(read_run(folder).protocol.zones)


def _of_the_run(folder: Path, survey: Survey) -> list[Zone]:
    if not (folder / "sites.gpkg").exists():
        raise InputError(
            f"{folder / 'sites.gpkg'} is missing; restore it, or do `sampler run` again"
        )
    with muted():
        features = read_vector(folder, Vector(path="sites.gpkg", layer="zones")).to(survey.crs)
    table = features.table
    names = table.texts(table.column("zone"))
    sites = table.texts(table.column("site_id"))
    fields = table.texts(table.column("field")) if "field" in table.header else [""] * len(names)
    return [Zone(*zone) for zone in zip(names, features.shapes, fields, sites, strict=True)]


def _from_a_file(folder: Path, source: Vector, survey: Survey) -> list[Zone]:
    """A zone for each feature of a vector file, named by the attribute most like a name."""
    if survey.samples.is_zonal.any():
        raise InputError("the results are of composites over their own run's zones; remove this")
    features = read_vector(folder, source).to(survey.crs)
    if (shapely.get_dimensions(features.shapes) < 2).any():
        raise InputError(f"{source.path} holds lines or points; each zone must be a polygon")
    table = features.table
    return [
        Zone(naming_attribute(table, row) or str(table.lines[row]), shape)
        for row, shape in enumerate(features.shapes)
    ]
