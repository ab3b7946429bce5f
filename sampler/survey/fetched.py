"""Covariates from public sources, as part of a survey: their files, their gaps and their limits."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.coordinates.crs import WGS84, reproject
from sampler.files.frames import Frame, Scatter
from sampler.files.rasters.values import LayerValues
from sampler.files.vectors.vector_files import VectorFeatures
from sampler.ledger.run import has_run, read_run
from sampler.measures import length
from sampler.messages import muted, warn
from sampler.open_data.extent import FetchArea, are_in_boxes
from sampler.open_data.library import CampaignState, FetchedLayer, fetched_layers
from sampler.spec.inputs import Covariate
from sampler.spec.locations import log_path
from sampler.spec.model import Spec
from sampler.survey.area.farm import field_areas
from sampler.survey.area.layout import AreaLayout
from sampler.survey.parts import PublicLayer
from sampler.text import percent
from sampler.units import M2_PER_HECTARE

_FEWEST_CELLS = 100  # of a source, in the area or in a farm's median field
_SMALL_HECTARES = 100


class FetchedCovariates:
    """The layers of a spec that have a `source`, once they are all on disk."""

    def __init__(
        self,
        spec: Spec,
        layout: AreaLayout,
        boundary: VectorFeatures | None,
        campaign: CampaignState,
    ) -> None:
        frame = layout.frame
        self._spec = spec
        features = boundary.to(frame.crs) if boundary else None
        extent = FetchArea.of(_ground(frame, features), frame.crs, frame.spacing)
        self._frame = frame
        self._extent = extent
        self._layers = fetched_layers(spec, extent, campaign)
        if features is not None and not isinstance(frame, Scatter):
            self._warn_if_too_coarse(float(np.median(field_areas(features, spec.area.fields))))

    @property
    def described(self) -> list[PublicLayer]:
        """The description, credit and date of each layer, for reports."""
        return [
            PublicLayer(
                name,
                layer.record.account,
                layer.record.credit,
                layer.record.notice,
                layer.record.fetched,
            )
            for name, layer in self._layers.items()
        ]

    def as_files(self) -> dict[str, Covariate]:
        """The covariates, each with the path of its file."""
        return {
            name: _as_a_file(self._spec.covariates[name], layer)
            for name, layer in self._layers.items()
        }

    def settle_gaps(self, layers: Mapping[str, LayerValues], is_inside: Array) -> set[str]:
        """Say how much of the area each layer lacks, and fill that in if the spec asks for it.

        Returns the names of the layers whose gaps are thereby explained, with their terrain.
        """
        explained = set()
        for name, layer in self._layers.items():
            covariates = self._spec.covariates
            family = [name, *(other for other in covariates if covariates[other].from_ == name)]
            is_missing = np.isnan(layers[name].array) & is_inside
            if not is_missing.any() or is_missing[is_inside].all():
                continue
            explained.update(family)
            is_beyond = self._beyond(layer, is_missing)
            if is_beyond.any():
                warn(
                    "layer-extent-too-small",
                    f'"{name}" was fetched for a smaller boundary, so '
                    f"{percent(is_beyond.sum() / is_inside.sum())} of the area is left out.",
                )
            if not (is_missing & ~is_beyond).any():
                continue
            share = percent((is_missing & ~is_beyond).sum() / is_inside.sum())
            text = f'"{name}" has no value for {share} of the area. {layer.source.reason_for_gaps}'
            advice = layer.source.advice_on_gaps
            if covariates[name].gaps == "fill":
                warn(
                    "layer-gaps-filled",
                    f"{text} Those cells were given the area's typical value.",
                    advice,
                )
                for member in family:
                    _fill(layers[member], is_inside & ~is_beyond)
            else:
                warn(
                    "layer-gaps-dropped",
                    f"{text} Those cells are left out of the area.",
                    f"`gaps: fill` keeps them. {advice}".strip(),
                    key=f"covariates.{name}.gaps",
                )
        return explained

    def _beyond(self, layer: FetchedLayer, is_missing: Array) -> Array:
        """Which of the missing positions lie outside the ground that the layer was fetched for."""
        boxes = np.array(layer.record.boxes)
        is_beyond = np.zeros_like(is_missing)
        if not self._extent.lies_within(boxes):
            xy = self._frame.xy(np.flatnonzero(is_missing))
            is_beyond[is_missing] = ~are_in_boxes(reproject(xy, self._frame.crs, WGS84), boxes)
        return is_beyond

    def _warn_if_too_coarse(self, square_metres: float) -> None:
        place = "a typical field" if self._spec.area.fields else "the area"
        derived_from = {covariate.from_ for covariate in self._spec.covariates.values()}
        is_small = square_metres < _SMALL_HECTARES * M2_PER_HECTARE
        for name, layer in self._layers.items():
            source = layer.source
            cells = square_metres / source.metres**2
            if cells < _FEWEST_CELLS:
                warn(
                    "layer-too-coarse",
                    f'"{name}" is too coarse to show much: {place} holds only about '
                    f"{max(1, round(cells))} of its cells, which are {length(source.metres)} wide.",
                )
            if is_small and name in derived_from and source.caution_on_terrain:
                warn(
                    "terrain-from-surface-model",
                    f'"{name}" {source.caution_on_terrain}',
                    "Use a ground model if you have one.",
                )


def campaign_of(spec: Spec, run_folder: Path, keeps_layers: bool) -> CampaignState:
    """The campaign's state, which decides whether its fetched layers may be replaced.

    A campaign has begun if there is a field log, or if the command `keeps_layers` for a stored run.
    """
    digests = {}
    with suppress(InputError), muted():  # a run that cannot be read is about to be replaced
        digests = read_run(run_folder).record.inputs
    return CampaignState(log_path(spec).exists() or (keeps_layers and has_run(run_folder)), digests)


def _ground(frame: Frame, boundary: VectorFeatures | None) -> Any:
    """The shapes to fetch layers for."""
    if boundary is not None:
        return boundary.shapes
    if isinstance(frame, Scatter):
        return shapely.points(frame.points)
    return np.array([shapely.box(*frame.bounds)])


def _as_a_file(covariate: Covariate, layer: FetchedLayer) -> Covariate:
    """The covariate as a raster file. The file declares its no-data value, so it is not screened.

    Screening would otherwise suspect the zeros of the sea.
    """
    keys = {"path": layer.path, "nodata": "none", "height_unit": "m", "kind": covariate.kind}
    return covariate.model_copy(update=keys | {"band": None if covariate.layer else 1})


def _fill(layer: LayerValues, is_inside: Array) -> None:
    """Fill the layer's gaps inside the area with its median there, or its commonest class."""
    is_missing = np.isnan(layer.array)
    known = layer.array[is_inside & ~is_missing]
    if not len(known):
        return
    typical = np.bincount(known.astype(int)).argmax() if layer.labels else np.median(known)
    layer.array[is_inside & is_missing] = typical
