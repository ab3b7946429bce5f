"""Reads a spec's area and layers into a `Survey`, reporting all faults at once."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import Faults
from sampler.files.coordinates.datums import warn_of_datum
from sampler.files.frames import Frame, Scatter, nearest_usable
from sampler.files.rasters.values import LayerValues
from sampler.files.tables.placing import place_points
from sampler.files.vectors.vector_files import VectorFeatures, read_vector
from sampler.ledger.bag_table import BagTable
from sampler.ledger.ledger import Ledger
from sampler.spec.inputs import Covariate
from sampler.spec.model import Spec, folder_of
from sampler.spec.sources import file_sources
from sampler.survey import access, covariates
from sampler.survey.area import membership
from sampler.survey.area.boundary import read_boundary, warn_of_unsampled_parts
from sampler.survey.area.grid_choice import first_raster
from sampler.survey.area.layout import AreaLayout, choose_layout
from sampler.survey.area.outline import DistanceBand, Outline
from sampler.survey.area.point_area import column_layer
from sampler.survey.inspection import inspect_files
from sampler.survey.ledger_samples import samples_of, warn_of_outsiders
from sampler.survey.model import Survey, bounds_of, cells_at
from sampler.survey.sample_set import Samples

if TYPE_CHECKING:
    from sampler.survey.fetched import FetchedCovariates


class _OnFrame(NamedTuple):
    """What the files say at every position of the frame, before it is cut down to the area."""

    is_inside: Array
    outline: Outline
    layers: dict[str, LayerValues]
    cost: Array | None


class SurveyBuilder:
    """Builds a `Survey`: chooses the frame, reads the layers onto it, and cuts them to the area.

    Faults gather in `faults`, and are raised together once nothing more can be read.
    """

    layout: AreaLayout
    frame: Frame
    ledger: Ledger

    def __init__(self, spec: Spec, faults: Faults, run_folder: Path, keeps_layers: bool) -> None:
        """Choose the frame. With `keeps_layers`, layers fetched for `run_folder` are kept."""
        self.spec = spec
        self._run_folder = run_folder
        self._keeps_layers = keeps_layers
        self.folder = folder_of(spec)
        self.faults = faults
        self.boundary: VectorFeatures | None = None
        if spec.area.boundary:
            with faults.catch("area.boundary"):
                self.boundary = read_boundary(self.folder, spec.area.boundary)
        is_boundary_unreadable = spec.area.boundary is not None and self.boundary is None
        if not is_boundary_unreadable or first_raster(spec) or spec.area.points:
            with faults.catch("area.crs"):
                self.layout = choose_layout(spec, self.folder, self.boundary)
                self.frame = self.layout.frame
                return
        # There is no frame to read layers onto, but each file can still show its own faults.
        blocks = {key: dict(spec)[key] for key in ("covariates", "area", "samples", "access")}
        inspect_files(self.folder, file_sources(blocks), spec.target, faults)
        faults.raise_any()

    def placed(self, table: BagTable) -> BagTable:
        """A table in the working CRS. Raises `InputError` if its points lie far from the area."""
        frame = self.frame
        bounds = bounds_of(frame, np.arange(frame.size)) if self.layout.places else frame.bounds
        return table.moved_to(place_points(table.points, frame.crs, bounds, self.layout.native_crs))

    def build(self, ledger: Ledger, is_strict: bool) -> Survey:
        """Read the layers, and cut everything down to the area. The samples get no values.

        Unless it `is_strict`, a layer that seems to hold an undeclared no-data code gets a warning
        instead of an error.
        """
        spec = self.spec
        layout = self.layout
        self.ledger = ledger
        if isinstance(self.frame, Scatter):  # so that the layers are read at the samples too
            self.frame = Scatter(self.frame.crs, np.vstack([self.frame.points, ledger.xy]))
        frame = self.frame
        if spec.area.crs:
            corners = np.reshape(frame.bounds, (2, 2))
            warn_of_datum("the survey", frame.crs, corners, key="area.crs")
        fetched = self._fetch()
        files = spec.covariates | (fetched.as_files() if fetched else {})
        on_frame = self._read_onto_frame(files, is_strict)
        explained = fetched.settle_gaps(on_frame.layers, on_frame.is_inside) if fetched else set()
        is_valid = membership.valid_in_all(on_frame.layers, on_frame.is_inside, explained)
        positions = np.arange(frame.size, dtype=np.int32)[is_valid & on_frame.is_inside]
        if layout.farm:  # cells run row by row over the whole farm, as in any other area
            positions = positions[np.argsort(layout.farm.frame.in_whole(positions), kind="stable")]
        cost = on_frame.cost
        reachable = access.reachable(positions, frame, on_frame.outline, cost)
        self._warn_of_unsampled_parts(is_valid, on_frame.is_inside, positions[reachable])
        samples = samples_of(ledger)
        sample_positions, is_borrowed = self._covariate_positions(samples, is_valid)
        stack = covariates.stack(on_frame.layers, spec.covariates, positions, sample_positions)
        places = layout.places.keep(positions) if layout.places else None
        fields = layout.farm.fields(positions, cost) if layout.farm else []
        if places:  # from here on, the frame is just the places that are left
            frame = Scatter(frame.crs, places.xy)
            cost = None if cost is None else cost[positions]
            positions = np.arange(len(positions), dtype=np.int32)
        if layout.farm:  # and here the whole grid, while the costs stay with the fields
            frame = layout.farm.frame.whole
            cost = None
            positions = layout.farm.frame.in_whole(positions)
        cells = cells_at(positions, frame.locate(samples.xy))
        samples = replace(samples, cells=cells, covariates=stack.at_samples)
        existing, validation = self._split_off_validation(samples, is_borrowed)
        for array in (stack.values, positions, reachable):
            array.flags.writeable = False
        return Survey(
            frame=frame,
            positions=positions,
            values=stack.values,
            variables=stack.variables,
            constants=stack.constants,
            reachable=reachable,
            cost=cost,
            samples=existing,
            native_crs=layout.native_crs,
            folder=self.folder,
            derived=covariates.terrain_attributes(spec.covariates),
            validation=validation,
            places=places,
            outline=on_frame.outline,
            names_in_use=ledger.names_in_use,
            elevation=covariates.elevation_among(spec.covariates),
            fields=fields,
            public_layers=fetched.described if fetched else (),
        )

    def _fetch(self) -> "FetchedCovariates | None":
        """The covariates that have a `source`, if there are any. Only they contact a server."""
        spec = self.spec
        if not any(covariate.source for covariate in spec.covariates.values()):
            return None
        from sampler.survey.fetched import FetchedCovariates, campaign_of

        self.faults.raise_any()  # nothing is fetched for a spec with faults
        campaign = campaign_of(spec, self._run_folder, self._keeps_layers)
        return FetchedCovariates(spec, self.layout, self.boundary, campaign)

    def _read_onto_frame(self, files: dict[str, Covariate], is_strict: bool) -> _OnFrame:
        """The outline, covariates, roads and costs. Raises every fault that has been found."""
        spec = self.spec
        folder = self.folder
        frame = self.frame
        faults = self.faults
        is_inside = np.ones(frame.size, bool)
        outline = Outline()
        with faults.catch():
            is_inside, outline = membership.read_outline(
                folder, spec.area, self.boundary, frame, is_inside=self._own_ground()
            )
        guarded = is_inside if is_strict else None
        layers = covariates.read_covariates(
            folder,
            files,
            frame,
            points=spec.area.points,
            read_column=self._read_column,
            guarded=guarded,
            faults=faults,
        )
        with faults.catch("access.roads"):
            outline = replace(outline, roads=self._read_roads(), headland=spec.access.headland)
        cost = None
        if len(layers) == len(spec.covariates):
            with faults.catch():
                cost = access.cost_surface(
                    folder, spec.access, frame, covariates=layers, guarded=guarded
                )
        else:  # a cost may rest on a covariate that could not be read
            inspect_files(folder, file_sources(spec.access.cost, "access.cost"), None, faults)
        faults.raise_any()
        return _OnFrame(is_inside=is_inside, outline=outline, layers=layers, cost=cost)

    def _own_ground(self) -> Array:
        """Which positions can be part of the area at all, whatever the boundary says."""
        layout = self.layout
        is_own = layout.farm.in_own_field() if layout.farm else np.ones(self.frame.size, bool)
        if layout.places:  # the samples that follow the places are no part of the area
            is_own[len(layout.places.ids) :] = False
        if layout.footprint:
            is_own &= layout.footprint.footprint(self.frame)
        return is_own

    def _read_column(self, source: Covariate) -> LayerValues:
        layout = self.layout
        if layout.gridded:
            return layout.gridded.onto(self.frame, source, str(source.column), source.kind)
        assert layout.places is not None and isinstance(self.frame, Scatter)
        return column_layer(layout.places, self.ledger, self.frame, source)

    def _read_roads(self) -> DistanceBand | None:
        roads = self.spec.access.roads
        if roads is None:
            return None
        shapes = read_vector(self.folder, roads).to(self.frame.crs).shapes
        farthest = np.inf if roads.max_distance is None else roads.max_distance
        return DistanceBand(roads.path, shapes, nearest=roads.min_distance, farthest=farthest)

    def _warn_of_unsampled_parts(self, is_valid: Array, is_inside: Array, reachable: Array) -> None:
        """Warn of polygons or fields that can get no site. `reachable` lists open positions."""
        if self.boundary is None:
            return
        is_candidate = np.zeros(self.frame.size, bool)
        is_candidate[reachable] = True
        masks = {"is_valid": is_valid, "is_inside": is_inside, "is_candidate": is_candidate}
        if self.layout.farm:
            self.layout.farm.warn_of_unsampled(**masks)
        else:
            warn_of_unsampled_parts(self.boundary, self.frame, **masks)

    def _covariate_positions(self, samples: Samples, is_valid: Array) -> tuple[Array, Array]:
        """The position that each sample's covariates come from, or −1; and which are borrowed.

        A sample borrows its covariates if they do not come from the position under it.
        """
        if self.layout.places:
            under: Array = len(self.layout.places.ids) + np.arange(len(samples))
            positions = np.where(is_valid[under], under, -1)
        else:
            under = self.frame.locate(samples.xy)
            positions = nearest_usable(self.frame, is_valid, samples.xy)
        if not self.spec.covariates:
            return positions, np.zeros(len(samples), bool)
        return positions, positions != under

    def _split_off_validation(
        self, samples: Samples, is_borrowed: Array
    ) -> tuple[Samples, Samples | None]:
        """The existing samples, and any validation points after them. Warns of those outside."""
        is_validation = self.ledger.is_validation
        existing = samples.keep(~is_validation)
        validation = samples.keep(is_validation)
        is_on_grid = self.layout.places is None
        warn_of_outsiders(existing, is_borrowed[~is_validation], "sample", is_on_grid)
        warn_of_outsiders(validation, is_borrowed[is_validation], "validation point", is_on_grid)
        return existing, (validation if len(validation) else None)
