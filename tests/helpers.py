"""Tiny generated projects, and ways to run sampler on them."""

import csv
import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
import yaml
from rasterio.transform import Affine
from scipy import ndimage
from typer.testing import CliRunner

import sampler
from sampler import messages
from sampler.cli import app
from sampler.notices import as_warnings
from sampler.survey.inputs import read_survey

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
CRS, WEST, NORTH, CELL = "EPSG:32631", 500_000, 5_700_000, 10
QUIET = "report.formats=[]"


def unavailable(reason):
    """Skip for want of something that CI must have."""
    if os.environ.get("CI") == "true":
        pytest.fail(f"CI may not skip this test: {reason}")
    pytest.skip(reason)


def surface(seed=0, shape=(30, 40), smooth=3):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), smooth)
    return (field - field.mean()) / field.std()


def centre(row, col):
    return WEST + CELL * (np.asarray(col) + 0.5), NORTH - CELL * (np.asarray(row) + 0.5)


def box(row, col, rows, cols):
    """The ground under a block of cells."""
    return shapely.box(
        WEST + CELL * col,
        NORTH - CELL * (row + rows),
        WEST + CELL * (col + cols),
        NORTH - CELL * row,
    )


def read_csv(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def read_json(path):
    return json.loads(Path(path).read_text(encoding="utf-8"))


def read_band(path):
    with rasterio.open(path) as raster:
        return raster.read(1, masked=True)


def xy_of(rows):
    return np.array([(float(row["x"]), float(row["y"])) for row in rows])


def cli(*args, status=0):
    """Run a command in this process."""
    result = CliRunner().invoke(app, [str(arg) for arg in args], catch_exceptions=False)
    assert result.exit_code == status, result.output
    assert "Traceback" not in result.output
    return result


def command(*args, env=None, **options):
    """Run a command in a process of its own."""
    line = [sys.executable, "-m", "sampler", *map(str, args)]
    return subprocess.run(
        line, capture_output=True, text=True, env=os.environ | (env or {}), **options
    )


@contextmanager
def hearing():
    """The warnings raised inside, as strings. The list is filled when the block ends."""
    warnings = []
    with messages.collecting() as notices:
        try:
            yield warnings
        finally:
            warnings += as_warnings(notices)


class Project:
    """A folder with files and a spec. By default: two smooth covariates and three classes."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.path, self.out = self.folder / "spec.yaml", self.folder / "spec.out"
        self.warnings = []

    def raster(self, name, values, *, crs=CRS, transform=None, nodata=None, **profile):
        values = np.asarray(values)
        values = values.astype("float32") if values.dtype == float else values
        values = values.astype("int32") if values.dtype == np.int64 else values
        bands = values.reshape(-1, *values.shape[-2:])
        transform = transform or Affine(CELL, 0, WEST, 0, -CELL, NORTH)
        count, height, width = bands.shape
        profile |= {"count": count, "height": height, "width": width, "dtype": values.dtype}
        with rasterio.open(
            self.folder / name, "w", crs=crs, transform=transform, nodata=nodata, **profile
        ) as out:
            out.write(bands)
        return name

    def shapes(self, name, shapes, *, crs=CRS, to=None, **columns):
        frame = geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=crs)
        (frame.to_crs(to) if to else frame).to_file(
            self.folder / name, driver="KML" if ".kml" in name else None
        )
        return name

    def text(self, name, content, encoding="utf-8"):
        (self.folder / name).write_bytes(content.encode(encoding))
        return name

    def points(self, name, x, y, **columns):
        columns = {"x": x, "y": y} | columns
        with (self.folder / name).open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])
        return {"path": name, "crs": CRS}

    def covariates(self):
        classes = np.digitize(surface(3, smooth=6), [-0.5, 0.6]) + 1
        return {
            "elevation": self.raster("elevation.tif", 100 + 5 * surface(1)),
            "ndvi": self.raster("ndvi.tif", 0.5 + 0.1 * surface(2)),
            "geology": {"path": self.raster("geology.tif", classes), "kind": "categorical"},
        }

    def lab(self, count=50, seed=0):
        """Samples of a simulated log-normal property."""
        rng = np.random.default_rng(seed)
        row, col = np.divmod(rng.choice(1200, count, replace=False), 40)
        zinc = np.exp(5 + 0.5 * surface(7, smooth=4)[row, col] + rng.normal(0, 0.08, count))
        x, y = np.array(centre(row, col)) + rng.uniform(-4, 4, (2, count))
        return self.points("lab.csv", x, y, id=[f"L{i}" for i in range(count)], zinc=zinc.round(2))

    def write(self, **keys):
        if "covariates" not in keys:
            keys["covariates"] = self.covariates()
        keys = {"report": {"formats": []}} | keys
        self.path.write_text(
            yaml.safe_dump(keys, allow_unicode=True, sort_keys=False), encoding="utf-8"
        )
        return self.path

    def survey(self, **keys):
        with hearing() as self.warnings:
            return read_survey(sampler.load(self.write(**keys)))

    def run(self, **keys):
        result = sampler.run(self.write(**keys))
        self.warnings = result.warnings
        return result

    def fault(self, action="check", status=2, **keys):
        """What the user is told about a faulty spec."""
        return cli(action, self.write(**keys), status=status).stderr

    def warned(self, *words):
        return any(all(word in warning for word in words) for warning in self.warnings)


def need_gstat():
    from importlib.util import find_spec
    from shutil import which

    found = which("Rscript") and subprocess.run(
        ["Rscript", "-e", "library(gstat)"], capture_output=True
    )
    if not (found and found.returncode == 0 and find_spec("rpy2")):
        unavailable("R, gstat or rpy2 is not installed")


def fields_of(project, boxes=None, names=("North", "South", "Far 田")):
    """An `area` of three fields on the default rasters. The first two share a side."""
    boxes = boxes or [box(1, 1, 12, 20), box(13, 1, 15, 20), box(4, 27, 10, 10)]
    return {"boundary": project.shapes("farm.gpkg", boxes, Name=list(names)), "fields": "Name"}


def layer_of(path, name):
    return geopandas.read_file(path, layer=name)


def numbers_from_r(code, package="stats"):
    """What an R script prints with `say(...)`, as one list."""
    from shutil import which

    start = f"suppressMessages(library({package})); say <- function(...) "
    start += 'cat(sprintf("%.12g", c(...)), "")\n'
    if not which("Rscript"):
        unavailable("R is not installed")
    done = subprocess.run(["Rscript", "-"], input=start + code, capture_output=True, text=True)
    if "there is no package" in done.stderr:
        unavailable(f"R's {package} is not installed")
    assert done.returncode == 0, done.stderr
    return [float(word) for word in done.stdout.split()]
