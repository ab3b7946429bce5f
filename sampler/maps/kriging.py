"""Mapping by kriging."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import scipy

from sampler.content import Layer
from sampler.core.arrays import Array
from sampler.core.excursion import JointErrors
from sampler.core.geostatistics.kriging import Estimate, Kriging, in_falling_order
from sampler.core.search import conditioning
from sampler.maps.mapper import UPPER_LEVEL, Mapper, Prediction
from sampler.model import wording
from sampler.model.engines.registry import predictor
from sampler.model.soil_model import fit_model
from sampler.spec.maps import KrigingOptions
from sampler.survey.sample_set import Samples

_MOST_FOR_JOINT_ERRORS = 3000  # samples
_LEAST_SD = 1e-15  # on a sample the kriging variance is 0, which cannot be divided by


class Method(Mapper[KrigingOptions]):
    """Ordinary kriging, or kriging with external drift, by the engine that the target names."""

    title = "kriging"

    def fit(self, samples: Samples) -> None:
        """Set up the target's model, fitting a variogram unless the spec gives a whole one."""
        samples = self.require(samples, least=2)
        self.model = fit_model(self.survey, self.target, samples, self.is_trial)
        self.soil_model = self.model
        # The model averages samples at one place, and drops those that its trend cannot use.
        self.samples = self.require(self.model.samples, least=2)
        self._of_points = replace(self.model.problem, block=0)
        self._krige = predictor(self.target.engine, self._of_points)

    @property
    def needs_covariates(self) -> bool:
        """Whether the target has a trend, which is kriging's only use for covariates."""
        return bool(self.target.trend)

    @cached_property
    def _native_kriging(self) -> Kriging:
        """Our own kriging: other engines give no Lagrange multipliers or fast leave-one-out."""
        return Kriging(self._of_points)

    @property
    def estimate(self) -> str | None:
        """`mean` or `median`, as the options ask; None if there is no transform."""
        return None if self.target.transform == "none" else self.options.estimate

    def _in_target_units(self, kriged: Estimate, smoothing: Callable[[], Array]) -> Prediction:
        """Back-transform an estimate. The uncertainty is the kriging variance, left transformed."""
        transform = self.model.transform
        if self.estimate == "mean":
            value = transform.mean(kriged.prediction, smoothing())
        else:
            value = transform.median(kriged.prediction)
        margin = scipy.special.ndtri(UPPER_LEVEL) * np.sqrt(kriged.variance)
        interval = transform.interval(kriged.prediction, margin)
        return Prediction(value, kriged.variance, self.possible(interval, value))

    def predict(self, xy: Array, covariates: Array) -> Prediction:
        """Predict at points, even if the map is of blocks. An unsampled trend class gets NaN."""
        places = self.model.places(xy, covariates)
        is_covered = self.model.trend.covers(covariates)
        kriged = Estimate(*np.where(is_covered, self._krige(places), np.nan))
        return self._in_target_units(kriged, lambda: self._native_kriging.smoothing(places))

    def leave_one_out(self) -> Prediction:
        """Leave-one-out predictions, with the variogram and transform fitted to all the samples."""
        kriging = self._native_kriging
        return self._in_target_units(kriging.leave_one_out(), kriging.smoothing_left_out)

    def errors_at(self, cells: Array) -> JointErrors | None:
        """The joint kriging errors at these cells, with a global neighbourhood.

        It is None if there are too many samples.
        """
        if len(self.samples) > _MOST_FOR_JOINT_ERRORS:
            return None
        places = self.model.centres(self.survey, cells)
        errors = conditioning.kriged(self._of_points, places, places, whole=True)
        of_the_trend = np.linalg.solve(errors.trend_precision, errors.place_drift)
        return JointErrors(errors.among_places + errors.place_drift.T @ of_the_trend)

    def layers(self) -> dict[str, Layer]:
        """The prediction, the kriging variance, any probabilities, and the interval."""
        model = self.model
        survey = self.survey
        kriged = model.krige(survey, model.problem)
        block_means = None
        if model.problem.block and self.estimate == "mean":
            block_means = np.concatenate([self._block_means(part) for part in survey.chunks()])
            kriged.prediction[:] = model.transform.with_mean(*kriged, block_means)
        probabilities = self._probabilities_above(kriged)
        values = kriged.prediction  # transformed back in place, to spare memory
        interval = np.empty((2, survey.size), values.dtype)

        def smoothing(part: slice) -> Array:
            return self._native_kriging.smoothing(model.centres(survey, part))

        for part in survey.chunks():
            scores = Estimate(values[part], kriged.variance[part])
            predicted = self._in_target_units(scores, partial(smoothing, part))
            interval[:, part] = predicted.interval
            values[part] = predicted.value if block_means is None else block_means[part]
        return {
            "prediction": self.prediction_layer(values),
            "variance": Layer("Kriging variance", kriged.variance, unit=self.target.variance_unit),
            **self.probability_layers(probabilities),
            **self.interval_layers(interval),
        }

    def _block_means(self, cells: slice) -> Array:
        """Each block's mean in target units: the mean of its nodes' back-transformed means."""
        means = np.zeros(cells.stop - cells.start)
        for nodes, weight in self.model.block_nodes(self.survey, cells):
            smoothing = self._native_kriging.smoothing(nodes)
            means += weight * self.model.transform.mean(self._krige(nodes).prediction, smoothing)
        return means

    def _probabilities_above(self, kriged: Estimate) -> Array:
        """For each threshold (rows), the probability that each cell is above it.

        It is the kriged indicator, or else Φ((prediction − threshold) / kriging sd) on the
        transformed scale.
        """
        survey = self.survey
        probabilities = np.empty((len(self.target.thresholds), survey.size), np.float32)
        if self.options.indicator:
            for row, model in enumerate(self.model.graders(indicator=True)):
                probabilities[row] = model.krige(survey, model.problem).prediction
        else:
            for part in survey.chunks():
                sd = np.sqrt(kriged.variance[part]).clip(_LEAST_SD)
                for row, threshold in enumerate(self.model.thresholds.tolist()):
                    z_scores = (kriged.prediction[part] - threshold) / sd
                    probabilities[row, part] = scipy.special.ndtr(z_scores)
        for part in survey.chunks() if len(probabilities) else ():
            probabilities[:, part] = in_falling_order(list(probabilities[:, part]))
        return probabilities

    def account(self) -> str:
        """The model's own account, then any back-transform and the source of any probabilities."""
        return wording.paragraph(self.statements())

    def statements(self) -> list[str]:
        """The sentences of the `account`. Those that do not apply are empty."""
        statements = [*self.model.statements(), wording.back_transform_sentence(self.estimate)]
        if self.target.thresholds:
            how = "from the kriging variance, assuming normal errors"
            if self.options.indicator:
                how = "by indicator kriging"
            statements.append(f"The probability of exceeding a threshold was estimated {how}.")
        return statements
