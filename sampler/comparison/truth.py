"""What stands in for the real soil in an experiment: a map, a column, or simulated fields."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from sampler.core.arrays import Array, stream
from sampler.core.geostatistics.kriging import Kriging
from sampler.errors import InputError, blame
from sampler.files.layers import read_layer
from sampler.files.tables.columns import column_values
from sampler.files.tables.labels import natural_order, recode
from sampler.messages import warn
from sampler.model.soil_model import SoilModel, fit_model
from sampler.model.trend import Trend
from sampler.spec.compare import Comparison, Simulation, Truth
from sampler.spec.target import Target
from sampler.survey.area.grid_choice import refuse_if_huge
from sampler.survey.model import Survey
from sampler.text import percent

_LEAST_SMOOTHNESS = 0.2  # GSTools' Matérn model takes no less


class TrueValues(Protocol):
    """The soil that an experiment samples. For classes, values are positions in `labels`."""

    labels: Sequence[str]

    def at(self, replicate: int, cells: Array) -> Array:
        """The true values of these cells, NaN where they are unknown."""


class KnownTruth:
    """A value for each cell of the area, from the user's map or column."""

    def __init__(self, values: Array, labels: Sequence[str]) -> None:
        self._values = values
        self.labels = labels

    def at(self, replicate: int, cells: Array) -> Array:
        """The values of these cells, which are the same in every replicate."""
        return self._values[cells].astype(float)


class _Realisation(NamedTuple):
    """One replicate's random parts, each of variance 1: a field for each structure, and noise."""

    replicate: int
    fields: list[Callable[[Array], Array]]
    noise: Array


class SimulatedTruth:
    """A Gaussian random field for each replicate, by GSTools, plus a trend and the nugget."""

    labels: Sequence[str] = ()

    def __init__(self, survey: Survey, model: SoilModel, settings: Simulation, seed: int) -> None:
        """Set up the simulation. What `settings` leave open comes from any model of the results."""
        variogram = model.problem.variogram
        smoothnesses = [part.smoothness for part in variogram.structures if part.model == "matern"]
        if any(smoothness < _LEAST_SMOOTHNESS for smoothness in smoothnesses):
            raise InputError(
                f"simulate needs a smoothness of {_LEAST_SMOOTHNESS} or more", "target.variogram"
            )
        stated_trend = survey.select(list(settings.trend))
        for variable in stated_trend:
            if variable.kind != "continuous":
                raise InputError(
                    f'"{variable.name}" is not continuous; leave it out', "compare.simulation.trend"
                )

        fitted_mean = 0.0
        fitted_slopes = np.empty(0)
        if model.has_results:
            fitted_mean, *slopes = Kriging(model.problem).trend()
            fitted_slopes = np.array(slopes)
        self.mean = float(fitted_mean if settings.mean is None else settings.mean)
        if settings.trend:
            self._trend = Trend(stated_trend)
            self._slopes = np.array([settings.trend[variable.name] for variable in stated_trend])
        else:
            self._trend = model.trend if len(fitted_slopes) else Trend()
            self._slopes = fitted_slopes
        self._survey = survey
        self._variogram = variogram
        self._is_logarithmic = model.target.transform == "log"
        self._seed = seed
        self._latest: _Realisation | None = None

    def at(self, replicate: int, cells: Array) -> Array:
        """The simulated values of these cells in one replicate.

        Each is Σ √(partial sill) × field + mean + √nugget × noise + slopes · standardised
        covariates.

        If the target's transform is `log`, that sum is the logarithm of the value.
        """
        realisation = self._realisation(replicate)
        survey = self._survey
        variogram = self._variogram
        from_corner = survey.xy(cells) - survey.bounds[:2]
        values = np.zeros(len(from_corner))
        for structure, field in zip(variogram.structures, realisation.fields, strict=True):
            values += structure.partial_sill**0.5 * field(from_corner)
        values += self.mean + variogram.nugget**0.5 * realisation.noise[cells]
        values += self._slopes @ self._trend.terms(survey.values[:, cells])
        return np.exp(values) if self._is_logarithmic else values

    def _realisation(self, replicate: int) -> _Realisation:
        """A replicate's random fields, drawn from the seed and its number. The latest is cached."""
        latest = self._latest
        if latest is None or latest.replicate != replicate:
            from sampler.comparison.random_fields import unit_field  # GSTools is slow to import

            rng = stream(self._seed, "truth", replicate)
            fields = [
                unit_field(structure, int(rng.integers(2**31)))
                for structure in self._variogram.structures
            ]
            noise = rng.standard_normal(self._survey.size, np.float32)
            latest = _Realisation(replicate, fields, noise)
            self._latest = latest
        return latest


def read_truth(survey: Survey, compare: Comparison, target: Target, seed: int) -> TrueValues | None:
    """What `compare.truth` names, read or ready to simulate; None if it names nothing."""
    source = compare.truth
    if source is None:
        return None
    if survey.grid:  # a farm's whole grid has not had to fit in memory until now
        refuse_if_huge(
            survey.grid, 1, "compare on fields that lie nearer together", "compare.truth"
        )
    if source == "simulate":
        return SimulatedTruth(survey, fit_model(survey, target), compare.simulation, seed)
    return _read_known_truth(survey, source, target)


def _read_known_truth(survey: Survey, source: Truth, target: Target) -> KnownTruth:
    name = source.path or source.column
    with blame("compare.truth"):
        if source.column and survey.places:
            layer = column_values(survey.places.table, source.column, source.kind, source.nodata)
        else:
            layer = read_layer(survey.folder, source, survey.frame, source.kind)
            layer = layer._replace(array=layer.array[survey.positions])
        layer.report_doubt(np.ones(survey.size, bool))
        values = layer.array
        known_share = float(np.isfinite(values).mean())
        if known_share == 0:
            raise InputError(f"{name} has no value in the area; check its `crs` and extent")
        if target.transform in ("log", "box_cox") and (values <= 0).any():
            raise InputError(f"{name} holds values of 0 or less; change target.transform")
    if layer.looks_categorical and "kind" not in source.model_fields_set:
        warn(
            "reference-possibly-categorical",
            f"The reference data ({name}) hold only a few whole numbers, and were treated as "
            "measurements, not as classes.",
            "If they are classes, add `kind: categorical` to `compare.truth`.",
            key="compare.truth.kind",
        )
    if known_share < 1:
        warn(
            "reference-data-incomplete",
            f"The reference data have no value in {percent(1 - known_share)} of the area. A site "
            "there yields no result, and the maps are not validated there.",
        )
    if not layer.labels:
        return KnownTruth(values, [])
    labels = sorted(layer.labels, key=natural_order)
    return KnownTruth(recode(values, layer.labels, labels), labels)
