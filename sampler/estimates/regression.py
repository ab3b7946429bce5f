"""What the regression estimator needs: the covariates at the sites, less their means."""

import numpy as np

from sampler.core.arrays import Array
from sampler.core.covariates.variables import standardised
from sampler.estimates.reasons import NoEstimateError
from sampler.estimates.stored_ground import drawn_cells
from sampler.estimates.weighted_round import WeightedRound
from sampler.messages import warn
from sampler.text import count, listing

_FEWEST_PER_COVARIATE = 5  # sites
_UNEXPLAINED_SHARE = 0.02  # of the drawn ground, such as the cells of earlier samples


def departures_of(evidence: WeightedRound, names: list[str]) -> Array | None:
    """The covariates at the sites minus their means over the sampled ground, as sites × terms.

    None, with a warning, if it cannot be told which cells the sites were drawn from.
    """
    survey = evidence.survey
    variables = survey.require(names)
    samples = evidence.samples
    if not samples.has_covariates.all():
        lacking = listing(samples.keep(~samples.has_covariates).ids)
        raise NoEstimateError(
            f"there are no covariates at {lacking}",
            "remove `estimate.regression`",
            "estimate.regression",
        )
    at_sites = standardised(variables, samples.covariates).astype(float)
    if len(samples) < _FEWEST_PER_COVARIATE * (len(at_sites) + 1):
        raise NoEstimateError(
            f"{count(len(samples), 'site')} are too few for {count(len(at_sites), 'term')} in the "
            "regression estimator",
            "name fewer covariates in `estimate.regression`",
            "estimate.regression",
        )
    is_counted = _ground_of(evidence)
    if is_counted is None:
        return None
    totals = sum(
        standardised(variables, survey.values[:, part][:, is_counted[part]]).sum(
            axis=1, dtype=float
        )
        for part in survey.chunks()
    )
    return np.asarray(at_sites.T - totals / is_counted.sum())


def _ground_of(evidence: WeightedRound) -> Array | None:
    survey = evidence.survey
    represented = evidence.drawn.sizes.sum()
    if survey.samples.is_zonal[evidence.counted].any():
        warn(
            "regression-needs-points",
            "The regression estimator is not used, because a composite over a zone has no single "
            "value of a covariate.",
            key="estimate.regression",
        )
        return None
    is_counted = np.ones(survey.size, bool)
    if represented < survey.size - len(evidence.drawn.sizes):  # each size was rounded
        run = evidence.run
        is_counted = drawn_cells(run, survey, set(evidence.strata)) if run else survey.reachable
    if abs(is_counted.sum() / represented - 1) > _UNEXPLAINED_SHARE:
        warn(
            "regression-area-mismatch",
            f"The regression estimator is not used: the sites stand for {represented:,.0f} cells, "
            f"and the covariates' means would be of {is_counted.sum():,}.",
            "Give this spec the area and the `access` of the design, and keep its run beside it.",
            "access",
        )
        return None
    return is_counted
