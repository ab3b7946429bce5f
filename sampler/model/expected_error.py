"""The prediction error that a Gaussian process expects, as new sites are added and removed."""

from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from sampler.core.arrays import Array, blocks, stream, subsample
from sampler.core.compute.parallel import parallel_map
from sampler.core.geostatistics.kriging_problem import Estimate
from sampler.core.process.covariance import Covariance
from sampler.core.process.features import Features
from sampler.core.search.conditioning import Covariances, conditioned
from sampler.core.search.kriging_objective import Residuals
from sampler.messages import warn
from sampler.model.soil_process import (
    FEWEST_DETECTIONS,
    FEWEST_RESULTS,
    SoilProcess,
    detections,
    has_non_detects,
    learn_process,
    named_transform,
    prior_covariance,
    scales_to_try,
    with_covariates,
)
from sampler.spec.target import Target
from sampler.survey.model import Survey
from sampler.survey.sample_set import Samples

_MOST_SAMPLES = 3000
_CELLS_AT_ONCE = 8192
_CELLS_FOR_THE_VARIANCE = 400
# What has been learnt of each target over a farm, so that its fields need not each learn it again.
_LEARNT: WeakKeyDictionary[Survey, dict[str, "ExpectedError | None"]] = WeakKeyDictionary()


@dataclass(frozen=True)
class ExpectedError:
    """The draws' `covariance`, summed with `weights`, and the `samples` that are already known.

    With a `process` that has learnt from results, places are a whole farm's, and errors are on its
    scale unless they are `in_target_units`. `area_variance` is that of the soil itself.
    """

    covariance: Covariance
    weights: Array
    samples: Features
    area_variance: float
    process: SoilProcess | None = None
    in_target_units: bool = False

    def residuals(self, survey: Survey, cells: Array, places: Array, room: int) -> Residuals:
        """The error variance at `cells`, for up to `room` sites on the cells `places`.

        A site takes nothing off the nugget, even in its own cell.
        """
        at_cells = self._features(survey, cells)
        at_places = self._features(survey, places)
        samples = self.samples
        nugget = float(self.weights @ self.covariance.draws.share("nugget"))

        def among_places(part: slice) -> Array:
            rows = self._between(at_places.part(part), at_places)
            rows[:, part] += nugget * np.eye(len(rows))
            return rows

        noise = np.full(len(samples), nugget)
        if self.process:  # whose own samples come before any planned ones
            noise[: len(self.process.samples)] += self.process.predictor.noise
        cell_variance = self.weights @ self.covariance.variances(at_cells)
        slopes = np.ones(len(cells))
        if self.process and self.in_target_units:
            slopes = self._slopes(self.process.predictor(at_cells))
        model = Covariances(
            sill=float(cell_variance.mean()),
            among_samples=self._between(samples, samples) + np.diag(noise),
            sample_to_cell=self._between(samples, at_cells) * slopes,
            sample_to_place=self._between(samples, at_places),
            place_to_cell=lambda part: self._between(at_places.part(part), at_cells) * slopes,
            among_places=among_places,
            cell_variance=cell_variance * slopes**2,
        )
        given_samples = conditioned(
            model,
            sample_basis=np.ones((len(samples), 1)),
            cell_basis=slopes[:, None],
            place_basis=np.ones((len(places), 1)),
        )
        return Residuals(given_samples, room)

    def scores_at(self, survey: Survey, cells: Array) -> Estimate:
        """The estimate at each cell from the existing samples alone, on the transformed scale."""
        assert self.process is not None
        predictor = self.process.predictor

        def scores_in(part: slice) -> Estimate:
            return predictor(self._features(survey, cells[part]))

        return Estimate(*np.hstack(parallel_map(scores_in, blocks(len(cells), _CELLS_AT_ONCE))))

    def rmse_at(self, survey: Survey, cells: Array) -> Array:
        """The RMSE that the `process` expects at each cell, from its samples alone."""
        assert self.process is not None
        predictor = self.process.predictor

        def errors_in(part: slice) -> Array:
            scores = predictor(self._features(survey, cells[part]))
            return np.asarray(np.sqrt(scores.variance) * self._slopes(scores), np.float32)

        return np.concatenate(parallel_map(errors_in, blocks(len(cells), _CELLS_AT_ONCE)))

    def _slopes(self, scores: Estimate) -> Array:
        """The factor, at each place, from an error on the transformed scale to the one wanted.

        For the target's units, it is the root mean square of the back-transform's slope, a standard
        deviation to each side of the prediction.
        """
        if self.process is None or not self.in_target_units:
            return np.ones(len(scores.prediction))
        sd = np.sqrt(scores.variance)
        step = sd / 4
        rises = [
            np.diff(self.process.transform.interval(scores.prediction + side, step), axis=0)[0]
            for side in (-sd, sd)
        ]
        return np.asarray(np.sqrt(np.mean(np.square(rises), axis=0)) / (2 * step))

    def _between(self, one: Features, other: Features) -> Array:
        return self.covariance.mean_between(one, other, self.weights)

    def _features(self, survey: Survey, cells: Array) -> Features:
        xy = survey.xy(cells)
        if self.process and survey.farm:  # a field numbers its classes afresh
            return self.covariance.embedding(xy, survey.farm.values[:, survey.farm.locate(xy)])
        return self.covariance.embedding(xy, survey.values[:, cells])


def before_results(survey: Survey, covariates: Sequence[str] | None) -> ExpectedError:
    """The expected error under the prior, before there are any results.

    Existing samples count only by their positions; on a farm, only those in the field do.
    """
    variables = survey.select(covariates)
    covariance = prior_covariance(survey, variables)
    samples = survey.without_zonal_samples().samples
    if survey.farm:
        samples = samples.keep(samples.cells >= 0)
    samples = _few_enough(with_covariates(samples, variables))
    features = covariance.embedding(samples.xy, samples.covariates)
    weights = np.full(len(covariance.draws), 1 / len(covariance.draws))
    typical = survey.sample_cells(survey.thin(_CELLS_FOR_THE_VARIANCE, stream(0, "variance")))
    cells = covariance.embedding(typical.xy, typical.covariates)
    of_a_cell = weights @ covariance.variances(cells).mean(axis=1)
    of_their_mean = covariance.mean_between(cells, cells, weights).mean()
    return ExpectedError(
        covariance, weights / (of_a_cell - of_their_mean), features, area_variance=1
    )


def after_results(
    survey: Survey, covariates: Sequence[str] | None, target: Target
) -> ExpectedError | None:
    """The expected error of a process fitted to the target's results, over a whole farm.

    It is None if the results are too few, or are classes.
    """
    whole = survey.farm or survey
    learnt = _LEARNT.setdefault(whole, {})
    key = repr((covariates, target))
    if key not in learnt:
        learnt[key] = _learn(whole.for_target(target), covariates, target)
    return learnt[key]


def _learn(
    survey: Survey, covariates: Sequence[str] | None, target: Target
) -> ExpectedError | None:
    has_a_result = np.isfinite(survey.samples.values)
    if target.kind == "categorical" or not has_a_result.any():
        return None
    is_zonal = survey.samples.is_zonal
    if (has_a_result & is_zonal).any():
        warn(
            "composites-not-modelled",
            "The results of composite samples over zones were not used to fit the design's model.",
        )
    variables = survey.select(covariates)
    samples = with_covariates(survey.samples.keep(has_a_result & ~is_zonal), variables)
    samples = _few_enough(samples.averaged())
    if len(samples) >= FEWEST_RESULTS and detections(target, samples) < FEWEST_DETECTIONS:
        warn(
            "too-few-detections",
            f"The design's model needs {FEWEST_DETECTIONS} detections, so it was not fitted to "
            "these results.",
        )
        return None
    if len(samples) < FEWEST_RESULTS or not np.ptp(samples.values):
        if len(samples):
            warn(
                "too-few-results",
                f"The design's model needs {FEWEST_RESULTS} results that vary, so the design "
                "allows only for where the samples are, and not for their values.",
            )
        return None
    named = named_transform(target, samples)
    transforms = scales_to_try(samples.values) if named.name == "none" else [named]
    process = learn_process(
        survey, variables, samples, transforms, has_non_detects(target, samples)
    )
    places = samples.plus(survey.planned) if survey.planned else samples
    return ExpectedError(
        covariance=process.covariance,
        weights=process.predictor.weights,
        samples=process.embedding(places.xy, places.covariates),
        area_variance=float(named.forward(samples.values).var(ddof=1)),
        process=process,
        in_target_units=named.name == "none",
    )


def _few_enough(samples: Samples) -> Samples:
    if len(samples) > _MOST_SAMPLES:
        warn(
            "existing-samples-thinned",
            f"The design allows for a random subset of {_MOST_SAMPLES:,} of the {len(samples):,} "
            "existing samples.",
        )
    return samples.keep(subsample(np.arange(len(samples)), _MOST_SAMPLES, stream(0, "samples")))
