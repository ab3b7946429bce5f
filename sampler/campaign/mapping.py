"""`map`: from the lab's results to a validated map."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sampler.campaign.base_result import BaseResult
from sampler.campaign.context import (
    SpecLike,
    input_paths,
    working_on,
)
from sampler.campaign.map_making import make_maps
from sampler.content import Layer
from sampler.core.arrays import Array
from sampler.core.compute.parallel import alongside
from sampler.errors import InputError
from sampler.export.map_files import write_map_rasters, write_map_tables
from sampler.export.rasters import stored_classes
from sampler.export.tables import write_json
from sampler.files.staging import staged
from sampler.ledger.run import has_run
from sampler.messages import step
from sampler.notices import caveats
from sampler.results.extents import EXTENT_COLUMNS
from sampler.results.rates import RATE_COLUMNS
from sampler.results.soil_map import MapSet
from sampler.spec.locations import PathLike, out_folder

if TYPE_CHECKING:
    from sampler.reports.notebook import Preview


class MapResult(BaseResult):
    """A validated map, or one for each of `targets`. Nothing is on disk until `write` is called."""

    def __init__(self, maps: MapSet, out: PathLike | None) -> None:
        self._maps = maps
        self._out = out
        super().__init__(maps.spec, maps.notices)

    def _named_layers(self) -> dict[str, Layer]:
        return {
            f"{name}/{key}" if self._maps.by_name else key: layer
            for name, soil_map in self._maps.maps.items()
            for key, layer in soil_map.layers.items()
        }

    @cached_property
    def layers(self) -> dict[str, Array]:
        """Each map by the name of its file, starting with `prediction`; NaN where it has no value.

        With `targets`, names run as `pH/prediction`. On a grid, a map has the rows and columns of
        `transform`. For `area.points` it has a value for each of `places`. A map of classes holds
        the codes of its GeoTIFF: see `classes`.
        """
        survey = self._maps.survey
        layers = {}
        for name, layer in self._named_layers().items():
            values = layer.values
            if layer.classes is not None:  # its codes count from 0, and −1 is no value
                values = np.array([*stored_classes(layer.classes), np.nan])[values]
            layers[name] = survey.to_grid(values, np.nan) if survey.grid else values.copy()
        return layers

    @property
    def classes(self) -> dict[str, dict[int, str]]:
        """For each layer that holds classes, the label of each code."""
        layers = self._named_layers().items()
        return {name: stored_classes(layer.classes) for name, layer in layers if layer.classes}

    @property
    def crs(self) -> Any:
        """The working CRS, as a `pyproj.CRS`."""
        return self._maps.survey.crs

    @property
    def transform(self) -> Any:
        """The grid's affine transform, as rasterio has it; None for `area.points`."""
        grid = self._maps.survey.grid
        return grid.transform if grid else None

    @property
    def places(self) -> Array | None:
        """For `area.points`, the x and y of each place; None on a grid."""
        survey = self._maps.survey
        return None if survey.grid else survey.xy(slice(None))

    @property
    def validation(self) -> dict[str, Any]:
        """The map's errors, those of a map with no skill, and the verdict on its `skill`.

        With `targets`, it has those under the name of each that could be mapped.
        """
        by_name = {name: soil_map.validation_record() for name, soil_map in self._maps.maps.items()}
        return by_name if self._maps.by_name else self._maps.first.validation_record()

    @property
    def extent(self) -> Any:
        """A DataFrame with the columns of `extent.csv`: what is above each threshold."""
        import pandas

        return pandas.DataFrame(self._maps.extent.rows(), columns=EXTENT_COLUMNS)

    @property
    def rates(self) -> Any:
        """A DataFrame with the columns of `rates.csv`: each product's total on each field."""
        import pandas

        return pandas.DataFrame(self._maps.rates.rows(), columns=RATE_COLUMNS)

    @property
    def predictions(self) -> Any:
        """A DataFrame with the columns of `validation.csv`, and one that names the `target`."""
        import pandas

        return pandas.DataFrame(self._maps.validation_columns())

    @property
    def crosscheck(self) -> dict[str, dict[str, Any]]:
        """For each engine in the spec's `crosscheck`: its `status` and its largest differences."""
        return self._maps.crosscheck()

    def write(self, dir: PathLike | None = None) -> Path:
        """Write the rasters, `validation.json` and the report to `map` in `dir`; return that."""
        return save_maps(self._maps, dir or self._out)

    def _record(self) -> dict[str, Any]:
        return self._maps.record()

    def _headline(self) -> str:
        return self._maps.in_words()

    def _preview(self) -> "Preview":
        from sampler.reports.notebook import of_maps

        return of_maps(self._maps)


def map(spec_or_path: SpecLike, *, out: PathLike | None = None) -> MapResult:
    """Map the spec's target, or each of its targets, from its samples; and validate the maps.

    `out` is the folder of the run that designed the samples, if it is not beside the spec. Raises
    `InputError` for a fault in the spec or its files.
    """
    if out is not None and not has_run(Path(out)):
        raise InputError(f"out={out}: there is no run in that folder; correct it, or leave it out")
    return MapResult(make_maps(spec_or_path, out), out)


def save_maps(maps: MapSet, out: PathLike | None) -> Path:
    """Write the folder `map`, and return it."""
    spec = maps.spec
    folder = out_folder(spec, out) / "map"
    with working_on(spec, maps.notices), staged(folder, input_paths(spec)) as staging:
        with alongside(lambda: write_map_rasters(maps, staging)):
            write_map_tables(maps, staging)
            if spec.report.formats:
                from sampler.reports.map_report import map_report
                from sampler.reports.renderer import Renderer

                renderer = Renderer(spec, maps.survey, caveats(maps.notices))
                renderer.report(map_report(maps), staging / "report")
            step("Writing rasters")
        write_json(staging / "validation.json", maps.record())
    return folder
