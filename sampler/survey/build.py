"""Reads everything that a spec names into a `Survey`, reporting all faults at once."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS

from sampler.core.arrays import Array
from sampler.core.covariates import Variable
from sampler.errors import Faults, UnmetError, blame
from sampler.messages import track, warn
from sampler.spec.inputs import Points
from sampler.spec.model import Spec, folder_of
from sampler.survey import samples as sampling
from sampler.survey.access import cost_surface, near_roads
from sampler.survey.area import outline, valid_in_all
from sampler.survey.crs import stated_crs
from sampler.survey.extent import choose_grid, refuse_if_huge
from sampler.survey.frames import Frame, Grid, Scatter, nearest_usable
from sampler.survey.layers import Terrain, natural_order, pick, read_layer, recode
from sampler.survey.model import Samples, Survey, bounds_of, cells_at
from sampler.survey.point_area import column_layer, read_places
from sampler.survey.points import PointTable, read_points
from sampler.survey.rasters import Values, open_raster
from sampler.survey.vectors import Features, read_polygons, read_vector
from sampler.text import percent


def read_survey(spec: Spec, *, validation: bool = False) -> Survey:
    """With `validation`, the map's table of independent points is read too."""
    return _Builder(spec, validation).build()


class _Builder:
    def __init__(self, spec: Spec, validation: bool) -> None:
        self.spec, self.folder, self.faults = spec, folder_of(spec), Faults()
        self.tables: dict[str, PointTable] = {}
        self.places: PointTable | None = None
        self.roads: Array | None = None
        sources = {"samples": spec.samples} if isinstance(spec.samples, Points) else {}
        if isinstance(spec.samples, list):
            sources = {f"samples.{number}": own for number, own in enumerate(spec.samples)}
        if validation and spec.map and isinstance(spec.map.validation, Points):
            sources["map.validation"] = spec.map.validation
        for key, source in sources.items():
            with self.faults.catch(key):
                self.tables[key] = sampling.refuse_if_many(read_points(self.folder, source))

    def build(self) -> Survey:
        spec, faults = self.spec, self.faults
        boundary, frame = None, None
        if spec.area.boundary:
            with faults.catch("area.boundary"):
                boundary = read_polygons(self.folder, spec.area.boundary)
        with faults.catch("area.crs"):
            if spec.area.crs:
                stated_crs(spec.area.crs)
            frame, native = self._frame(boundary)
        if frame is None:
            _open_each_layer(spec, self.folder, faults)
            faults.raise_any()
        assert frame is not None
        samples, frame = self._samples(frame, native)
        layers = self._layers(frame)
        inside, allowed, cost = np.ones(frame.size, bool), None, None
        with faults.catch():
            inside = outline(self.folder, spec.area, boundary, frame)
        if spec.access.roads:
            with faults.catch("access.roads"):
                self.roads = read_vector(self.folder, spec.access.roads).to(frame.crs).shapes
                allowed = near_roads(self.roads, spec.access.roads, frame)
        if len(layers) == len(spec.covariates):
            with faults.catch():
                cost = cost_surface(self.folder, spec.access, frame, layers)
        faults.raise_any()
        if self.places:
            inside[len(self.places.ids) :] = False
        valid = valid_in_all(layers, inside)
        positions = np.flatnonzero(valid & inside).astype(np.int32)
        if boundary is not None and isinstance(frame, Grid):
            _warn_if_uncovered(boundary, frame, valid)
        reachable = _reachable(positions, allowed, cost)
        return self._assemble(frame, native, positions, valid, layers, samples, reachable, cost)

    def _frame(self, boundary: Features | None) -> tuple[Frame, CRS]:
        spec = self.spec
        if spec.area.points:
            with blame("area.points"):
                self.places, native = read_places(spec, self.folder, spec.area.points)
            assert self.places.crs is not None
            return Scatter(self.places.crs, self.places.xy), native
        grid, native = choose_grid(spec, self.folder, boundary)
        refuse_if_huge(
            grid, len(spec.covariates), "give a smaller area.boundary", "area.resolution"
        )
        return grid, native

    def _samples(self, frame: Frame, native: CRS) -> tuple[Samples, Frame]:
        """All tables' points. A list of places grows by them, so that layers are read there too."""
        bounds = (
            frame.bounds if isinstance(frame, Grid) else bounds_of(frame, np.arange(frame.size))
        )
        samples = None
        with self.faults.catch():
            samples = sampling.gather(self.tables, self.spec.target, frame.crs, bounds, native)
        if samples is None:
            self.tables = {}
            samples = sampling.gather({}, None, frame.crs, bounds, native)
        if isinstance(frame, Scatter):
            frame = Scatter(frame.crs, np.vstack([frame.points, samples.xy]))
        return samples, frame

    def _layers(self, frame: Frame) -> dict[str, Values]:
        covariates = self.spec.covariates
        layers: dict[str, Values] = {}
        terrain: dict[str, Terrain] = {}
        for name in track(
            sorted(covariates, key=lambda n: not covariates[n].derive), "Reading layers"
        ):
            source = covariates[name]
            if source.derive and source.from_:
                with self.faults.catch(f"covariates.{source.from_}"):
                    if source.from_ not in terrain:
                        whole = any(own.derive == "wetness" for own in covariates.values())
                        terrain = {
                            source.from_: Terrain(
                                self.folder, covariates[source.from_], frame, whole
                            )
                        }
                    layers[name] = terrain[source.from_].derive(source.derive)
                continue
            terrain = {}
            with self.faults.catch(f"covariates.{name}"):
                if source.column and self.places and isinstance(frame, Scatter):
                    others = self.tables.values()
                    layers[name] = column_layer(
                        self.places, others, frame, source.column, source.kind
                    )
                else:
                    layers[name] = read_layer(self.folder, source, frame, source.kind)
                if layers[name].looks_categorical and "kind" not in source.model_fields_set:
                    warn(
                        f'"{name}" holds only a few whole numbers. If they are class codes, add '
                        "`kind: categorical`; if not, add `kind: continuous`."
                    )
        return {name: layers[name] for name in covariates if name in layers}

    def _elevation(self) -> str | None:
        """The covariate that maps can shade as relief."""
        covariates = self.spec.covariates
        sources = [own.from_ for own in covariates.values() if own.from_]
        named = [
            name for name in covariates if re.search(r"(?i)elev|\b(dem|dtm|height)|高程", name)
        ]
        return next(iter(sources + named), None)

    def _assemble(
        self,
        frame: Frame,
        native: CRS,
        positions: Array,
        valid: Array,
        layers: dict[str, Values],
        samples: Samples,
        reachable: Array,
        cost: Array | None,
    ) -> Survey:
        if self.places:
            own = len(self.places.ids) + np.arange(len(samples))
            sources = np.where(valid[own], own, -1)
        else:
            own, sources = frame.locate(samples.xy), nearest_usable(frame, valid, samples.xy)
        values = np.empty((len(layers), len(positions)), np.float32)
        at_samples = np.empty((len(layers), len(samples)), np.float32)
        variables = []
        for row, name in enumerate(list(layers)):
            array, labels, _ = layers.pop(name)  # each full layer is freed as its row fills
            kind = self.spec.covariates[name].kind
            values[row], at_samples[row] = array[positions], pick(array, sources)
            present: list[str] = []
            if labels is not None:
                codes = np.flatnonzero(np.bincount(values[row].astype(np.int32)))
                present = sorted((labels[code] for code in codes), key=natural_order)
                values[row] = recode(values[row], labels, present)
                at_samples[row] = recode(at_samples[row], labels, present)
            elif kind == "circular":
                values[row] %= 360
                at_samples[row] %= 360
            variables.append(Variable.of(name, row, kind, values[row], present))
        constants = [variable for variable in variables if _is_constant(variable)]
        for variable in constants:
            warn(f'"{variable.name}" has one value over the whole area, so it is left out.')
        places = self.places.keep(positions) if self.places else None
        if places:
            cost = None if cost is None else cost[positions]
            frame, positions = (
                Scatter(frame.crs, places.xy),
                np.arange(len(positions), dtype=np.int32),
            )
        cells = cells_at(positions, frame.locate(samples.xy))
        samples = replace(samples, cells=cells, covariates=at_samples)
        held_out = len(self.tables["map.validation"].ids) if "map.validation" in self.tables else 0
        checking = np.arange(len(samples)) >= len(samples) - held_out
        borrowed = (sources != own) & bool(variables)
        for which, noun in ((~checking, "sample"), (checking, "validation point")):
            sampling.warn_of_outsiders(samples.keep(which), borrowed[which], noun, not places)
        for array in (values, positions, reachable):
            array.flags.writeable = False
        varying = [variable for variable in variables if variable not in constants]
        existing, validation = samples.keep(~checking), samples.keep(checking) if held_out else None
        derived: dict[str, str] = {
            n: own.derive for n, own in self.spec.covariates.items() if own.derive
        }
        return Survey(
            frame,
            positions,
            values,
            varying,
            constants,
            reachable,
            cost,
            existing,
            native,
            self.folder,
            derived,
            validation,
            places,
            self.roads,
            self._elevation(),
        )


def _is_constant(variable: Variable) -> bool:
    """Resampling leaves rounding noise on a constant layer."""
    return variable.high - variable.low <= 3e-7 * abs(variable.mean) or variable.sd < 1e-30


def _open_each_layer(spec: Spec, folder: Path, faults: Faults) -> None:
    """Without a frame nothing can be aligned, but each file's own faults can still be found."""
    for name, source in spec.covariates.items():
        with faults.catch(f"covariates.{name}"):
            if source.field:
                read_vector(folder, source).table.column(source.field)
            elif source.path:
                with open_raster(folder, source):
                    pass


def _warn_if_uncovered(boundary: Features, grid: Grid, valid: Array) -> None:
    shapes = boundary.to(grid.crs).shapes
    covered = np.count_nonzero((grid.burn(shapes) >= 0) & valid) * grid.dx * grid.dy
    if (share := covered / shapely.union_all(shapes).area) < 0.9:
        warn(f"The covariates cover only {percent(share)} of the boundary {boundary.table.name}.")


def _reachable(positions: Array, allowed: Array | None, cost: Array | None) -> Array:
    reachable = np.ones(len(positions), bool) if allowed is None else allowed[positions]
    if not reachable.any():
        raise UnmetError(
            "no cell lies at these distances from the roads; widen them", "access.roads"
        )
    if cost is not None:
        reachable &= ~np.isinf(cost[positions])
    if not reachable.any():
        raise UnmetError(
            "every cell that could take a site is impassable; ease the costs", "access.cost"
        )
    return reachable
