"""Simulated places, and what a spec reads there."""

from datetime import date

import numpy as np

import sampler
from sampler.survey.inputs import Inputs
from tests.helpers import hearing
from tests.open_data.mirror import square

LON, LAT = 5.5, 45.5


def slope_to_the_east(lon, lat):
    return 200 + 3000 * (lon - LON) + 5 * np.sin(700 * lat)


def write(project, covariates, place=(LON, LAT), metres=1200, **keys):
    """A spec for a square. Returns the square and its CRS."""
    ground, crs = square(*place, metres)
    area = {"boundary": project.shapes("site.gpkg", [ground], crs=crs)} | keys.pop("area", {})
    keys = {"design": {"method": "random", "n": 6}, "report": {"formats": []}} | keys
    project.write(covariates=covariates, area=area, **keys)
    return ground, crs


def read(project):
    """The survey, each covariate's values by name, and the warnings as one text."""
    with hearing() as warnings:
        survey = Inputs.before_the_design(sampler.load(project.path)).survey
    layers = {own.name: survey.values[own.row] for own in survey.variables + survey.constants}
    return survey, layers, "\n".join(warnings)


def kept(project):
    return sorted(path.name for path in project.folder.glob("spec.data/*"))


def stock(mirror, project):
    """All three sources for a `boundary.kml`, whose west is built on and whose rest is cropped."""
    ground, crs = square(LON, LAT, 1200)
    mirror.add_dem(LON, LAT, slope_to_the_east)
    mirror.add_cover(LON, LAT, lambda lon, lat: 40 + 10 * (lon < LON - 0.004))
    day = f"{date.today().year - 1}-05-01"
    mirror.add_scene(day, ground.buffer(200).envelope, crs, nir=lambda x, y: 0.3 + y % 900 / 9000)
    project.shapes("boundary.kml", [ground], crs=crs, to="EPSG:4326")
