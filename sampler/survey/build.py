"""Reads everything that a spec names into a `Survey`, reporting all faults at once."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import Faults
from sampler.files.coordinates.datums import warn_of_datum
from sampler.files.frames import Frame, Scatter, nearest_usable
from sampler.files.rasters.values import LayerValues
from sampler.files.vectors.vector_files import Features, read_vector
from sampler.spec.inputs import Covariate, Points, SampleTable
from sampler.spec.model import Spec, folder_of, has_an_area, sample_tables, targets_of
from sampler.spec.sources import file_sources
from sampler.survey import access, covariates, unplaced
from sampler.survey.area import membership
from sampler.survey.area.boundary import read_boundary, warn_of_unsampled_parts
from sampler.survey.area.extent import first_raster
from sampler.survey.area.layout import Layout, choose_layout
from sampler.survey.area.outline import DistanceBand, Outline
from sampler.survey.area.point_area import column_layer
from sampler.survey.inspection import inspect_files
from sampler.survey.lab.bags import BagTable
from sampler.survey.lab.tables import RegisterFinder, TableReader, no_campaign
from sampler.survey.model import Survey, bounds_of, cells_at
from sampler.survey.sample_set import Samples
from sampler.survey.samples import (
    VALIDATION_KEY,
    Gathered,
    gather,
    gather_placed,
    names_in_use,
    warn_of_outsiders,
)


def read_survey(
    spec: Spec,
    *,
    validation: bool = False,
    strict: bool = True,
    campaigns: RegisterFinder = no_campaign,
    with_results: bool = True,
) -> Survey:
    """Everything that the spec's files say, aligned.

    With `validation`, the map's table of independent points is read too. Without `strict`, a layer
    that seems to hold an undeclared no-data code gets a warning instead of an error. `campaigns`
    finds the bags for results that have no coordinates. Only `with_results` do the samples get
    their targets' values.
    """
    if not has_an_area(spec):
        return _of_the_samples_alone(spec, campaigns, with_results)
    return _Builder(spec, validation, campaigns, with_results).build(is_strict=strict)


def _of_the_samples_alone(spec: Spec, campaigns: RegisterFinder, with_results: bool) -> Survey:
    folder = folder_of(spec)
    targets = targets_of(spec)
    reader = TableReader(folder, targets.values(), campaigns, needs_places=spec.design is not None)
    faults = Faults()
    tables = {}
    for key, source in sample_tables(spec).items():
        with faults.catch(key):
            if bags := reader.read(source):
                tables[key] = bags
    reader.finish()
    tables, crs = unplaced.in_metres(tables)
    gathered = gather_placed(tables, targets, faults, with_results)
    survey = unplaced.survey_of_samples(gathered, crs, folder)
    return survey.for_target(spec.target) if spec.target else survey


class _OnFrame(NamedTuple):
    """What the files say at every position of the frame, before it is cut down to the area."""

    is_inside: Array
    outline: Outline
    layers: dict[str, LayerValues]
    cost: Array | None


class _Builder:
    """First the tables and the frame, then the layers on it, then the area that they leave.

    Faults gather in `faults`, and are raised together once nothing more can be read.
    """

    layout: Layout
    frame: Frame
    gathered: Gathered

    def __init__(
        self, spec: Spec, with_validation: bool, campaigns: RegisterFinder, with_results: bool
    ) -> None:
        self.spec = spec
        self.with_results = with_results
        self.folder = folder_of(spec)
        self.faults = Faults()
        self.boundary: Features | None = None
        self.tables = self._read_tables(with_validation, campaigns)
        if spec.area.boundary:
            with self.faults.catch("area.boundary"):
                self.boundary = read_boundary(self.folder, spec.area.boundary)
        is_boundary_unreadable = spec.area.boundary is not None and self.boundary is None
        if not is_boundary_unreadable or first_raster(spec) or spec.area.points:
            with self.faults.catch("area.crs"):
                self.layout = choose_layout(spec, self.folder, self.boundary)
                self.frame = self.layout.frame
                return
        # There is no frame to read layers onto, but each file can still show its own faults.
        blocks = {key: dict(spec)[key] for key in ("covariates", "area", "samples", "access")}
        inspect_files(self.folder, file_sources(blocks), spec.target, self.faults)
        self.faults.raise_any()

    def build(self, is_strict: bool) -> Survey:
        """Read the layers, and cut everything down to the area."""
        spec = self.spec
        layout = self.layout
        self._gather_samples()
        frame = self.frame
        if spec.area.crs:
            corners = np.reshape(frame.bounds, (2, 2))
            warn_of_datum("area.crs", frame.crs, corners)
        on_frame = self._read_onto_frame(is_strict)
        is_valid = membership.valid_in_all(on_frame.layers, on_frame.is_inside)
        positions = np.arange(frame.size, dtype=np.int32)[is_valid & on_frame.is_inside]
        if layout.farm:  # cells run row by row over the whole farm, as in any other area
            positions = positions[np.argsort(layout.farm.frame.in_whole(positions), kind="stable")]
        cost = on_frame.cost
        reachable = access.reachable(positions, frame, on_frame.outline, cost)
        self._warn_of_unsampled_parts(is_valid, on_frame.is_inside, positions[reachable])
        samples = self.gathered.samples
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
        survey = Survey(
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
            sample_rows=self.gathered.sites,
            results=self.gathered.results,
            names_in_use=names_in_use(self.tables.values()),
            elevation=covariates.elevation_among(spec.covariates),
            fields=fields,
        )
        return survey.for_target(spec.target) if spec.target else survey

    def _read_tables(self, with_validation: bool, campaigns: RegisterFinder) -> dict[str, BagTable]:
        """Those that could be read, under their keys in the spec. Validation points come last."""
        spec = self.spec
        sources = sample_tables(spec)
        if with_validation and spec.map and isinstance(spec.map.validation, Points):
            sources[VALIDATION_KEY] = SampleTable.model_validate(spec.map.validation.model_dump())
        reader = TableReader(self.folder, targets_of(spec).values(), campaigns)
        tables = {}
        for key, source in sources.items():
            with self.faults.catch(key):
                if bags := reader.read(source):
                    tables[key] = bags
                continue
            inspect_files(self.folder, {key: source}, spec.target, self.faults)
        reader.finish()
        return tables

    def _gather_samples(self) -> None:
        """All tables' sites. A list of places grows by them, so that layers are read there too."""
        frame = self.frame
        bounds = bounds_of(frame, np.arange(frame.size)) if self.layout.places else frame.bounds

        def gather_from(tables: dict[str, BagTable]) -> Gathered:
            targets = targets_of(self.spec)
            native_crs = self.layout.native_crs
            return gather(
                tables,
                targets,
                crs=frame.crs,
                bounds=bounds,
                assumed_crs=native_crs,
                with_results=self.with_results,
            )

        self.gathered = gather_from({})  # to go on with after a fault, and find the layers' too
        with self.faults.catch():
            self.gathered = gather_from(self.tables)
        if isinstance(frame, Scatter):
            self.frame = Scatter(frame.crs, np.vstack([frame.points, self.gathered.samples.xy]))

    def _read_onto_frame(self, is_strict: bool) -> _OnFrame:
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
            spec.covariates,
            frame,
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
        return column_layer(layout.places, self.gathered.sites, self.frame, source)

    def _read_roads(self) -> DistanceBand | None:
        roads = self.spec.access.roads
        if roads is None:
            return None
        shapes = read_vector(self.folder, roads).to(self.frame.crs).shapes
        farthest = np.inf if roads.max_distance is None else roads.max_distance
        return DistanceBand(roads.path, shapes, nearest=roads.min_distance, farthest=farthest)

    def _warn_of_unsampled_parts(self, is_valid: Array, is_inside: Array, reachable: Array) -> None:
        """`reachable` lists the positions that can take a site."""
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
        validation_sites = self.gathered.sites.site_of_row.get(VALIDATION_KEY, np.empty(0))
        is_validation = np.isin(np.arange(len(samples)), validation_sites)
        existing = samples.keep(~is_validation)
        validation = samples.keep(is_validation)
        is_on_grid = self.layout.places is None
        warn_of_outsiders(existing, is_borrowed[~is_validation], "sample", is_on_grid)
        warn_of_outsiders(validation, is_borrowed[is_validation], "validation point", is_on_grid)
        return existing, (validation if len(validation) else None)
