"""Whether the samples suit kriging: each check of Gao et al. 2017, with a plain verdict."""

import math
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array, stream
from sampler.core.clustering import kmeans
from sampler.core.geostatistics.diagnostics import Shape, geodetector, shape_of
from sampler.core.geostatistics.kriging import Estimate, Kriging
from sampler.model.soil_model import SoilModel
from sampler.survey.model import Survey
from sampler.text import figure

_SIGNIFICANCE = 0.05
_FEWEST_SAMPLES = 5  # besides one for each term of the trend
_STRONG_SKEWNESS = 1
_STRONG_AUTOCORRELATION = 0.25  # a nugget / sill below this
_WEAK_AUTOCORRELATION = 0.75  # a nugget / sill above this
_MARKED_Q = 0.25  # a Geodetector q from which strata differ markedly
_SAMPLES_PER_CLUSTER = 30
_USEFUL_RMSE = 0.98  # of the RMSE of predicting the mean
_TINY = 1e-300  # stands in for 0 in a divisor or a logarithm

Numbers = dict[str, float]


class Finding(NamedTuple):
    """A row of the report's table: what was checked, its figures, and what they mean."""

    check: str
    result: str
    verdict: str


class Diagnosis(NamedTuple):
    """The findings in words, and their figures by name.

    `left_out` has each sample predicted from the others, or is None if the samples went unchecked.
    """

    findings: list[Finding]
    numbers: Numbers
    left_out: Estimate | None


def diagnose(survey: Survey, model: SoilModel) -> Diagnosis:
    """Check normality, autocorrelation, differences between strata, and leave-one-out errors.

    Without enough results that vary, only the variogram's autocorrelation is judged.
    """
    variogram = model.problem.variogram
    values = model.problem.values
    nugget_to_sill = variogram.nugget / variogram.sill
    numbers = {"nugget_to_sill": nugget_to_sill}
    autocorrelation = _autocorrelation(nugget_to_sill)
    trend_terms = model.problem.places.drift.shape[1]
    if not model.has_results or len(values) < _FEWEST_SAMPLES + trend_terms or not np.ptp(values):
        return Diagnosis([autocorrelation], numbers, None)
    normality, normality_numbers = _normality(model)
    left_out = Kriging(model.problem).leave_one_out()
    heterogeneity, heterogeneity_numbers = _heterogeneity(survey, model)
    validation, validation_numbers = _cross_validation(values, left_out)
    return Diagnosis(
        findings=[*normality, autocorrelation, heterogeneity, *validation],
        numbers=numbers | normality_numbers | heterogeneity_numbers | validation_numbers,
        left_out=left_out,
    )


def _p_in_words(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def _normality(model: SoilModel) -> tuple[list[Finding], Numbers]:
    """Test the normality of the measured values, and of the transformed ones if there are any."""
    transform = model.transform.name
    measured = shape_of(model.samples.values)
    if transform == "none":
        verdict = "Strongly skewed. A log transform may suit kriging better."
        return [_normality_finding("Normality", measured, verdict)], _shape_numbers(measured)
    transformed = shape_of(model.problem.values)
    findings = [
        _normality_finding("Normality", measured, "Strongly skewed, so a transform is needed."),
        _normality_finding(
            f"Normality on the {model.target.score_unit}",
            transformed,
            "Still strongly skewed. Normal scores or indicator kriging may suit the data better.",
        ),
    ]
    return findings, _shape_numbers(transformed, "_transformed") | _shape_numbers(measured)


def _normality_finding(check: str, shape: Shape, verdict_if_skewed: str) -> Finding:
    if shape.p >= _SIGNIFICANCE:
        verdict = "Consistent with a normal distribution."
    elif abs(shape.skewness) < _STRONG_SKEWNESS:
        verdict = "Not quite normal, but not strongly skewed: good enough for kriging."
    else:
        verdict = verdict_if_skewed
    result = (
        f"Skewness {shape.skewness:.2f}, excess kurtosis {shape.kurtosis:.2f}, "
        f"Shapiro-Wilk {_p_in_words(shape.p)}"
    )
    return Finding(check, result, verdict)


def _shape_numbers(shape: Shape, suffix: str = "") -> Numbers:
    return {
        f"skewness{suffix}": shape.skewness,
        f"kurtosis{suffix}": shape.kurtosis,
        f"normality_p{suffix}": shape.p,
    }


def _autocorrelation(nugget_to_sill: float) -> Finding:
    if nugget_to_sill < _STRONG_AUTOCORRELATION:
        verdict = "Strong autocorrelation: kriging is suitable."
    elif nugget_to_sill > _WEAK_AUTOCORRELATION:
        verdict = "Weak autocorrelation: a kriged map will be little more than the mean."
    else:
        verdict = "Moderate autocorrelation: kriging helps, but smooths a lot."
    return Finding("Nugget / sill", f"{100 * nugget_to_sill:.0f} %", verdict)


def _heterogeneity(survey: Survey, model: SoilModel) -> tuple[Finding, Numbers]:
    """The Geodetector q: the share of the values' variance that lies between strata."""
    values = model.problem.values
    strata, strata_in_words = _strata_of_samples(survey, model)
    has_stratum = np.isfinite(strata)
    if has_stratum.any() and np.ptp(values[has_stratum]):
        q, p = geodetector(values[has_stratum], strata[has_stratum])
    else:
        q = p = math.nan
    if math.isnan(p) or p >= _SIGNIFICANCE:
        verdict = "No clear difference between strata: one mean is adequate for the area."
    elif q < _MARKED_Q:
        verdict = "The strata differ a little; one model is still adequate."
    else:
        verdict = "The strata differ markedly. A trend, or a map for each, may suit them better."
    result = f"{figure(q, 2)} over {strata_in_words}"
    if not math.isnan(p):
        result += f", {_p_in_words(p)}"
    return Finding("Geodetector q", result, verdict), {"geodetector_q": q, "geodetector_p": p}


def _strata_of_samples(survey: Survey, model: SoilModel) -> tuple[Array, str]:
    """Each sample's stratum (NaN if it has none), and what the strata are in words.

    They are the classes of `target.strata` if that varies, or else 2 to 5 clusters on the map.
    """
    samples = model.samples
    named = survey.select([model.target.strata]) if model.target.strata else []
    if named:
        variable = named[0]
        return samples.covariates[variable.row], f"the classes of {variable.name}"
    points = survey.map_points(samples.xy)
    k = int(np.clip(len(model.problem.values) // _SAMPLES_PER_CLUSTER, 2, 5))
    no_fixed_centres = np.empty((0, 2))
    centres, _ = kmeans.search(points, k, stream(0, "strata"), no_fixed_centres, swaps=10)
    _, clusters = kmeans.assign(points, centres)
    return clusters, f"{k} compact clusters"


def _cross_validation(values: Array, left_out: Estimate) -> tuple[list[Finding], Numbers]:
    """The leave-one-out errors, and the mean of error² / kriging variance, which should be 1."""
    is_predicted = np.isfinite(left_out.prediction)
    values = values[is_predicted]
    errors = left_out.prediction[is_predicted] - values
    rmse = float(np.sqrt(np.mean(errors**2)))
    mean_squared_z = float(np.mean(errors**2 / left_out.variance[is_predicted].clip(_TINY)))
    findings = [
        Finding(
            "Leave-one-out error",
            f"RMSE {figure(rmse)}, mean error {figure(errors.mean(), 2)}",
            _accuracy_verdict(rmse, values),
        ),
        Finding(
            "Mean squared z-score",
            figure(mean_squared_z),
            _variance_verdict(mean_squared_z, len(values)),
        ),
    ]
    numbers = {
        "loo_me": float(errors.mean()),
        "loo_rmse": rmse,
        "loo_mean_squared_z": mean_squared_z,
    }
    return findings, numbers


def _accuracy_verdict(rmse: float, values: Array) -> str:
    """The verdict on kriging's RMSE, against predicting each sample by the mean of the others."""
    rmse_of_the_mean = float(values.std() * len(values) / (len(values) - 1))
    if rmse < _USEFUL_RMSE * rmse_of_the_mean:
        return f"{100 * (1 - rmse / rmse_of_the_mean):.0f} % less error than predicting the mean."
    return "No better than predicting the mean."


def _variance_verdict(mean_squared_z: float, sample_count: int) -> str:
    """The verdict on the mean squared z-score.

    Its logarithm may differ from 0 by 0.25, or by two standard errors of √(2 / n).
    """
    allowed = max(0.25, 2 * math.sqrt(2 / sample_count))
    if abs(math.log(max(mean_squared_z, _TINY))) > allowed:
        fault = "small" if mean_squared_z > 1 else "large"
        return f"The kriging variances are too {fault}, so the variogram may be wrong."
    return "Near 1: the kriging variances are about right."
