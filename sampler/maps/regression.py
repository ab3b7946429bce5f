"""Mapping by multiple linear regression on the covariates."""

from collections.abc import Sequence

import numpy as np
import scipy

from sampler.content import Block, Layer, Table
from sampler.core.arrays import Array
from sampler.core.covariates.variables import Variable, standardised
from sampler.core.geostatistics.transforms import Transform
from sampler.designs.common.strategy import names_of
from sampler.maps.mapper import UPPER_LEVEL, Mapper, Prediction, in_parallel
from sampler.messages import warn
from sampler.model import wording
from sampler.spec.maps import RegressionOptions
from sampler.survey.sample_set import Samples
from sampler.text import listing

# Singular values under this share of the largest count as 0: the terms are only float32.
_RANK_TOLERANCE = 1e-6
_FULL_LEVERAGE = 1 - 1e-8  # 1, but for rounding
_PLACES_AT_ONCE = 1 << 14


class Method(Mapper[RegressionOptions]):
    """Least squares by the pseudo-inverse, so a class without samples gets the classes' average.

    The *terms* X (terms × samples) are the standardised covariates, centred on the samples' means.
    The *scores* y are the results on the target's transformed scale.
    """

    title = "multiple linear regression"

    def fit(self, samples: Samples) -> None:
        """The slopes are (y − ȳ) X⁺, from the samples that have covariates, averaged by place.

        The residual variance is s² = Σ residual² / (n − rank − 1), and a sample's leverage is
        h = 1/n + its entry on the diagonal of X⁺X.
        """
        samples = samples.keep(samples.has_covariates).averaged()
        self.samples = self.require(samples, least=3)
        self.variables = self.survey.require(self.options.covariates)
        self._transform = Transform.fitted(self.target.transform, samples.values)
        scores = self._transform.forward(samples.values)
        terms = standardised(self.variables, samples.covariates).astype(float)
        self._term_means = terms.mean(axis=1, keepdims=True)
        terms -= self._term_means
        rank = int(np.linalg.matrix_rank(terms, rtol=_RANK_TOLERANCE))
        self.require(samples, least=rank + 3)  # which leaves the residuals two degrees of freedom

        self._scores = scores
        self._pseudo_inverse = np.linalg.pinv(terms, rtol=_RANK_TOLERANCE)  # samples × terms
        centred_scores = scores - scores.mean()
        self._slopes = centred_scores @ self._pseudo_inverse
        self._leverage = 1 / len(samples) + np.einsum("ij,ji->i", self._pseudo_inverse, terms)
        self._residuals = centred_scores - self._slopes @ terms
        degrees_of_freedom = len(samples) - rank - 1
        self._residual_variance = float(np.square(self._residuals).sum() / degrees_of_freedom)
        self._t = scipy.special.stdtrit(degrees_of_freedom, UPPER_LEVEL)
        # Both are NaN if the scores do not vary.
        self.r2 = float(1 - self._residuals.var() / (scores.var() or np.nan))
        self._adjusted_r2 = float(1 - self._residual_variance / (scores.var(ddof=1) or np.nan))
        for variable in self.variables:
            _warn_of_unsampled_classes(variable, samples)

    @property
    def estimate(self) -> str | None:
        """`mean` or `median`, as the options ask; None if there is no transform."""
        return None if self.target.transform == "none" else self.options.estimate

    def _in_target_units(self, scores: Array, leverage: Array) -> Prediction:
        """Back-transform fitted values, and add their prediction intervals.

        A fitted value already varies by variance × leverage, so the mean's bias correction uses
        only the rest of the variance.
        """
        if self.options.estimate == "mean":
            value = self._transform.mean(scores, self._residual_variance * (1 - leverage))
        else:
            value = self._transform.median(scores)
        standard_error = np.sqrt(self._residual_variance * (1 + leverage))
        interval = self._transform.interval(scores, self._t * standard_error)
        return Prediction(value, standard_error, self.possible(interval, value))

    def predict(self, xy: Array, covariates: Array) -> Prediction:
        """Predict at places. The uncertainty is the transformed standard error √(s² (1 + h)).

        A place with the terms x has the leverage h = 1/n + xᵀ (X Xᵀ)⁺ x.
        """
        inverse_gram = self._pseudo_inverse.T @ self._pseudo_inverse  # (X Xᵀ)⁺

        def predict_block(part: slice) -> Prediction:
            terms = standardised(self.variables, covariates[:, part]) - self._term_means
            leverage = 1 / len(self.samples) + np.einsum("ij,ij->j", terms, inverse_gram @ terms)
            scores = self._scores.mean() + self._slopes @ terms
            return self._in_target_units(scores, leverage)

        return in_parallel(predict_block, len(xy), _PLACES_AT_ONCE)

    def leave_one_out(self) -> Prediction:
        """Leave-one-out predictions without refitting: residual and leverage are divided by 1 − h.

        A sample with h = 1, such as one alone in its class, cannot be predicted and gets NaN.
        """
        divisor = np.where(self._leverage < _FULL_LEVERAGE, 1 - self._leverage, np.nan)
        scores = self._scores - self._residuals / divisor
        return self._in_target_units(scores, self._leverage / divisor)

    def layers(self) -> dict[str, Layer]:
        """The usual layers, with the standard error on the transformed scale as the uncertainty."""
        layers = super().layers()
        error = Layer("Standard error", layers["uncertainty"].values, unit=self.target.score_unit)
        return layers | {"uncertainty": error}

    def blocks(self, layers: dict[str, Layer]) -> Sequence[Block]:
        """A table of each term's slope and its standard error, the root of s² diag (X Xᵀ)⁺."""
        names = [name for variable in self.variables for name in _term_names(variable)]
        effects = self._slopes.round(9)  # so that rounding noise shows as 0
        errors = np.sqrt(self._residual_variance * np.square(self._pseudo_inverse).sum(axis=0))
        caption = (
            f"The regression coefficients. The in-sample R² is {self.r2:.2f} (adjusted "
            f"{self._adjusted_r2:.2f}). A continuous covariate's effect is per standard "
            "deviation, and a class's effect is relative to the average of the classes."
        )
        if self.target.transform != "none":
            caption += f" Effects are on the {self.target.score_unit}."
        rows = list(zip(names, effects, errors, strict=True))
        return [Table(["Term", "Effect", "Standard error"], rows, caption)]

    def account(self) -> str:
        """The covariates, R² and any transform."""
        method = (
            f"A multiple linear regression on {names_of(self.variables)} was fitted by ordinary "
            f"least squares (R² = {self.r2:.2f})."
        )
        transform = wording.transform_sentence(self._transform)
        return wording.paragraph(
            [method, transform, wording.back_transform_sentence(self.estimate)]
        )


def _term_names(variable: Variable) -> list[str]:
    """A name for each row that `standardised` makes of a covariate."""
    if variable.kind == "categorical":
        return [f"{variable.name} = {label}" for label in variable.labels]
    if variable.kind == "circular":
        return [f"{variable.name}, north", f"{variable.name}, east"]
    return [variable.name]


def _warn_of_unsampled_classes(variable: Variable, samples: Samples) -> None:
    sampled_codes = samples.covariates[variable.row]
    unsampled = [label for code, label in enumerate(variable.labels) if code not in sampled_codes]
    if unsampled:
        warn(
            "class-not-sampled",
            f"No sample lies in class {listing(unsampled)} of {variable.name}, so the regression "
            "gives that ground the average effect of the other classes.",
        )
