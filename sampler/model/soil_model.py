"""The geostatistical model of the target: the samples, a transform, a variogram and an engine."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from sampler.core.arrays import Array, blocks
from sampler.core.covariates.variables import Variable
from sampler.core.geostatistics import reml, variogram_fit
from sampler.core.geostatistics.kriging import Estimate, Locations, Problem
from sampler.core.geostatistics.support import block_nodes
from sampler.core.geostatistics.transforms import Transform
from sampler.core.geostatistics.variogram_fit import Lags
from sampler.core.search.coincidence import SAME_PLACE
from sampler.measures import length
from sampler.messages import advise, track, warn
from sampler.model import variogram_choice, wording
from sampler.model.engines.registry import REFERENCE_ENGINES, predictor
from sampler.model.errors import UnsuitableDataError
from sampler.model.trend import Trend
from sampler.model.variogram_choice import FittedVariogram
from sampler.spec.target import Target
from sampler.survey.model import Survey
from sampler.survey.sample_set import Samples
from sampler.text import listing

ZERO_VARIANCE = 1e-10  # of the sill: a smaller variance is what rounding leaves on a sample
_ALL_SAMPLES_UP_TO = 2000
_DEFAULT_NEIGHBOURS = 50
_ENOUGH_FOR_A_GOOD_FIT = 30  # samples
_PURE_NUGGET = 0.01  # a partial sill below this share of the sill shows no spatial structure
_FLOAT64_UP_TO = 4_000_000  # cells; larger maps are float32, to spare memory
_CELLS_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class SoilModel:
    """All that is needed to krige the target.

    `samples` are in the user's units; `problem` and `thresholds` are on the transformed scale.
    Without results, the problem's values are 0 and only variances mean anything. `contenders` has
    each variogram that was fitted; it is empty if the spec gave the variogram.
    """

    target: Target
    samples: Samples
    has_results: bool
    transform: Transform
    trend: Trend
    problem: Problem
    thresholds: Array
    lags: Lags | None = None
    contenders: Sequence[FittedVariogram] = ()

    @property
    def is_native(self) -> bool:
        """Whether our own code does the kriging, and no other engine."""
        return self.target.engine not in REFERENCE_ENGINES

    def places(self, xy: Array, covariates: Array) -> Locations:
        """Points with their drift. `xy` is points × 2, and `covariates` is covariates × points."""
        return Locations(xy, self.trend.drift(covariates))

    def cells(self, survey: Survey, cells: Array | slice) -> Locations:
        """These cells as places to predict at. A block's drift is its mean, within the area."""
        centres = self.centres(survey, cells)
        if not (self.problem.block and self.trend):
            return centres
        drift = sum(weight * nodes.drift for nodes, weight in self.block_nodes(survey, cells))
        return Locations(centres.xy, np.asarray(drift))

    def block_nodes(
        self, survey: Survey, cells: Array | slice
    ) -> Iterator[tuple[Locations, float]]:
        """Each node of the blocks, and its weight. Outside the area, its drift is the cell's."""
        own_cells = np.arange(*cells.indices(survey.size)) if isinstance(cells, slice) else cells
        centres = survey.xy(cells)
        for offset, weight in zip(*block_nodes(self.problem.block), strict=True):
            under_node = survey.cells_under(centres + offset, otherwise=own_cells)
            yield self.places(centres + offset, survey.values[:, under_node]), weight

    def centres(self, survey: Survey, cells: Array | slice) -> Locations:
        """The centres of these cells, with their drift."""
        no_rows = slice(0)  # without a trend, no covariate need be copied
        covariates = survey.values[:, cells] if self.trend else survey.values[no_rows, cells]
        return self.places(survey.xy(cells), covariates)

    def problem_with(self, sites: Samples) -> Problem:
        """The kriging problem with new sites added. A site on top of a sample adds nothing."""
        distance_to_sample, _ = scipy.spatial.cKDTree(self.problem.places.xy).query(sites.xy)
        new_places = self.places(sites.xy, sites.covariates).part(distance_to_sample > SAME_PLACE)
        joined = self.problem.plus(new_places)
        return replace(joined, neighbours=_neighbours(self.target, len(joined.values)))

    def krige(self, survey: Survey, problem: Problem, cells: Array | None = None) -> Estimate:
        """A problem solved by the spec's engine at `cells`, or at every cell.

        Each cell gets a prediction and a variance, both on the transformed scale.
        """
        predict = predictor(self.target.engine, problem)
        size = survey.size if cells is None else len(cells)
        results = np.empty((2, size), np.float32 if size > _FLOAT64_UP_TO else float)
        for part in track(blocks(size, _CELLS_AT_ONCE), "Kriging"):
            part_cells = part if cells is None else cells[part]
            results[:, part] = predict(self.cells(survey, part_cells))
        prediction, variance = results
        variance[variance < ZERO_VARIANCE * problem.variogram.sill] = 0
        return Estimate(prediction, variance)

    def account(self) -> str:
        """The model in words, for a paper's methods section."""
        return wording.paragraph(self.statements())

    def statements(self) -> list[str]:
        """The sentences of the `account`. Those that do not apply are empty."""
        trend = self.trend.in_words()
        method = f"Kriging with external drift on {trend}" if trend else "Ordinary kriging"
        method += " was used"
        if self.problem.is_local:
            method += (
                f", with a local neighbourhood of the {self.problem.neighbours} nearest samples"
            )
        if self.problem.block:
            method += f", to predict the means of blocks of {length(self.problem.block)}"
        return [
            f"{method}.",
            wording.transform_sentence(self.transform),
            f"The model was {wording.of_variogram(self.problem.variogram)}.",
            self._fit_in_words() if self.contenders else "",
        ]

    @property
    def is_fitted_by_reml(self) -> bool:
        """Whether the variogram was fitted by REML, and not by least squares or given."""
        return bool(self.contenders) and self.target.fit == "reml"

    def _fit_in_words(self) -> str:
        text = "The variogram was fitted by weighted least squares (weights N/h²)"
        criterion = "leave-one-out cross-validation"
        if self.is_fitted_by_reml:
            text = "The variogram was fitted by restricted maximum likelihood (REML)"
            criterion = "that likelihood"
            if len(self.samples) > reml.EXACT_UP_TO:
                text += f", summed over groups of up to {reml.EXACT_UP_TO} samples"
        if len(self.contenders) > 1:
            text += f", and chosen among three models by {criterion}"
        return f"{text}."

    def graders(self, indicator: bool) -> list["SoilModel"]:
        """The models that say which side of each threshold a cell is on.

        With `indicator` there is one for each threshold. Otherwise this model serves for all.
        """
        if indicator:
            return [self._indicator(threshold) for threshold in self.target.thresholds]
        return [self]

    def _indicator(self, threshold: float) -> "SoilModel":
        """The model of "is it above this threshold?", whose own threshold is ½.

        A variogram from the spec lends its shape, scaled to the indicator's variance.
        """
        indicator = (self.samples.values > threshold).astype(float)
        if not indicator.var():
            raise UnsuitableDataError(
                f"all samples lie on one side of {threshold:g}, so its indicator does not vary",
                "change the threshold, or turn `indicator` off",
                "target.thresholds",
            )
        problem = replace(self.problem, values=indicator)
        variogram = self.problem.variogram
        if self.contenders:
            shapes = variogram_choice.indicator_shapes(variogram)
            fitted = variogram_choice.best_fit(problem, shapes, None, self.is_fitted_by_reml)
            problem = fitted.problem
        else:
            problem = replace(problem, variogram=variogram.scaled(indicator.var() / variogram.sill))
        return replace(
            self, problem=problem, transform=Transform("none"), thresholds=np.array([0.5])
        )


def _neighbours(target: Target, sample_count: int) -> int | None:
    """How many of the nearest samples to krige from; None for all of them."""
    if target.neighbours:
        return target.neighbours
    return _DEFAULT_NEIGHBOURS if sample_count > _ALL_SAMPLES_UP_TO else None


def fit_model(
    survey: Survey, target: Target, samples: Samples | None = None, is_trial: bool = False
) -> SoilModel:
    """The model of the survey's own samples, or of others.

    The variogram is fitted to their transformed values, unless the spec gives it in full. A model
    that `is_trial` predicts only held-out samples, so its own may lack a class of the trend.
    """
    samples = survey.samples if samples is None else samples
    samples.require_points()
    has_results = bool(np.isfinite(samples.values).any())
    if target.column and len(samples) and not has_results and not target.has_fixed_variogram:
        raise UnsuitableDataError(
            f'no sample has a value for "{target.column}"', "fill it in", "target.column"
        )
    variables = survey.select(target.trend)
    samples = _usable(samples, has_results, variables)
    trend = Trend.of(variables, survey, samples)
    if not is_trial:
        trend.require_cover(survey)
    transform = Transform.fitted(target.transform, samples.values if has_results else np.empty(0))
    values = transform.forward(samples.values) if has_results else np.zeros(len(samples))
    places = Locations(samples.xy, trend.drift(samples.covariates))
    shapes = variogram_choice.shapes_for(target)
    neighbours = _neighbours(target, len(samples))
    problem = Problem(
        places,
        values,
        shapes[0],
        neighbours,
        block=target.block or 0,
        has_classes=bool(trend.classes),
    )
    by_reml = target.fit == "reml"
    if by_reml and target.has_fixed_variogram:
        advise(
            "variogram-fit-unused",
            "target.fit has no effect, since the variogram is given in full. To have it fitted, "
            "remove its `partial_sill` and `range`.",
            key="target.fit",
        )
    lags = None
    contenders: list[FittedVariogram] = []
    if not target.has_fixed_variogram:
        nugget = None if target.variogram == "auto" else target.variogram.nugget
        problem, lags, contenders = variogram_choice.best_fit(problem, shapes, nugget, by_reml)
    elif has_results and len(samples) >= variogram_choice.FEWEST_SAMPLES:
        lags = variogram_choice.empirical_lags(problem)
    model = SoilModel(
        target=target,
        samples=samples,
        has_results=has_results,
        transform=transform,
        trend=trend,
        problem=problem,
        thresholds=transform.forward(np.array(target.thresholds, dtype=float)),
        lags=lags,
        contenders=contenders,
    )
    _warn_of_a_weak_variogram(model)
    if has_results:
        _warn_of_far_thresholds(model)
    return model


def _usable(samples: Samples, has_results: bool, trend: Sequence[Variable]) -> Samples:
    """The samples with a value and the trend's covariates. Those at one place are averaged."""
    if has_results:
        samples = samples.keep(np.isfinite(samples.values))
    if trend and not samples.has_covariates.all():
        left_out = listing(samples.keep(~samples.has_covariates).ids)
        warn(
            "samples-without-covariates",
            f"Kriging with a trend leaves out the samples that have no covariates: {left_out}.",
        )
        samples = samples.keep(samples.has_covariates)
    return samples.averaged()


def _warn_of_a_weak_variogram(model: SoilModel) -> None:
    variogram = model.problem.variogram
    sample_count = len(model.problem.values)
    if model.contenders and sample_count < _ENOUGH_FOR_A_GOOD_FIT:
        warn(
            "few-variogram-samples",
            f"The variogram is fitted to only {sample_count} samples. With fewer than "
            f"{_ENOUGH_FOR_A_GOOD_FIT}, it is very uncertain.",
            "Give a `variogram` from a similar area if you can.",
            key="target.variogram",
        )
    is_pure_nugget = variogram.sill - variogram.nugget < _PURE_NUGGET * variogram.sill
    if not is_pure_nugget:
        _warn_of_a_range_at_its_bound(model)
    if is_pure_nugget:
        warn(
            "pure-nugget-variogram",
            "The variogram is a pure nugget: samples that are close together are no more alike "
            "than distant ones. Kriging then only gives the mean, and cannot tell good sites "
            "from poor ones.",
            "For new sites, spatial_coverage is the safer design.",
        )


def _warn_of_a_range_at_its_bound(model: SoilModel) -> None:
    if not model.contenders or model.lags is None:
        return
    if model.is_fitted_by_reml:
        longest = reml.longest_range(model.problem)
        bound = "the extent of the samples"
    else:
        longest = variogram_fit.longest_range(model.lags)
        bound = "ten times the longest lag of the samples"
    structures = model.problem.variogram.structures
    if any(part.partial_sill > 0 and part.range > 0.999 * longest for part in structures):
        warn(
            "variogram-without-sill",
            f"The variogram's range was held at {length(longest)}, {bound}, because the samples "
            "show no sill. This has little effect on the map, but the fitted range and sill are "
            "not reliable estimates.",
            "A `target.trend` may help.",
            key="target.trend",
        )


def _warn_of_far_thresholds(model: SoilModel) -> None:
    """Warn of thresholds over a standard deviation beyond the data, on the transformed scale."""
    values = model.problem.values
    for given, transformed in zip(model.target.thresholds, model.thresholds, strict=True):
        margin = values.std()
        if not values.min() - margin <= transformed <= values.max() + margin:
            low = model.samples.values.min()
            high = model.samples.values.max()
            warn(
                "threshold-outside-data",
                f"The threshold {given:g} is far outside the data ({low:g} to {high:g}).",
                "Check its unit in `thresholds`.",
                key="target.thresholds",
            )
