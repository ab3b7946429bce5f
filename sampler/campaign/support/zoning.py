"""Finds the zones that `map: {method: zones}` is to give values."""

from pathlib import Path

import shapely

from sampler.campaign.support.context import PathLike, out_folder
from sampler.errors import InputError, blame
from sampler.field.stored import has_run, read_run
from sampler.files.vectors.vector_files import read_vector
from sampler.messages import muted
from sampler.spec.inputs import Vector
from sampler.spec.model import Spec, folder_of, sample_tables
from sampler.survey.area.boundary import naming_attribute
from sampler.survey.fields import with_zones_on_cells
from sampler.survey.model import Survey, Zone


def with_zones(spec: Spec, survey: Survey, out: PathLike | None) -> Survey:
    """With the polygons of `map.zones`; else the zones of the results' run; else the fields."""
    assert spec.map is not None
    if source := spec.map.zones_file:
        with blame("map.zones"):
            return with_zones_on_cells(survey, _from_a_file(folder_of(spec), source, survey))
    folders = [
        out_folder(folder_of(spec) / table.campaign, None)
        if table.campaign
        else out_folder(spec, out)
        for table in sample_tables(spec).values()
    ]
    zoned = [folder for folder in dict.fromkeys(folders) if _has_zones(folder)]
    if len(zoned) > 1:
        raise InputError(
            f"the results are of runs with different zones ({zoned[0].name} and {zoned[1].name}); "
            "map each campaign on its own",
            "samples",
        )
    if zoned:
        return with_zones_on_cells(survey, _of_the_run(zoned[0], survey))
    if survey.fields and not _any_is_zonal(survey):
        return with_zones_on_cells(
            survey, [Zone("", field.shape, field.name) for field in survey.fields]
        )
    raise InputError(
        f"there are no zones to map in {folders[0].name}; run a design with zones or with "
        "composites over them, name that run's folder with --out, or give polygons as map.zones",
        "map.method",
    )


def _any_is_zonal(survey: Survey) -> bool:
    assert survey.sample_rows is not None
    return any(bags.is_zonal.any() for bags in survey.sample_rows.tables.values())


def _has_zones(folder: Path) -> bool:
    return has_run(folder) and bool(read_run(folder).record.get("protocol", {}).get("zones"))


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
    """Each feature is a zone, named by its likeliest attribute."""
    if _any_is_zonal(survey):
        raise InputError("the results are of composites over their own run's zones; remove this")
    features = read_vector(folder, source).to(survey.crs)
    if (shapely.get_dimensions(features.shapes) < 2).any():
        raise InputError(f"{source.path} holds lines or points; each zone must be a polygon")
    table = features.table
    return [
        Zone(naming_attribute(table, row) or str(table.lines[row]), shape)
        for row, shape in enumerate(features.shapes)
    ]
